/** One program and one venue under two clocks: at once under `TestClock`, and in real time under the live one. */
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as TestClock from "effect/testing/TestClock"
import { Core } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
import { Runtime } from "escapement/runtime"
import { ToyVenue } from "./own-venue.ts"

const Engine = Runtime.layer.pipe(Layer.provide(Core.layer({ strategy: MarketMaker.linear })))

const program = Runtime.run.pipe(
  Effect.flatMap(({ commands, endUs, startUs }) =>
    Console.log(`  ${commands} commands in ${(endUs - startUs) / 1000} ms`)
  ),
  Effect.provide(Engine),
  Effect.provide(ToyVenue)
)

const underTestClock = Effect.gen(function* () {
  const fiber = yield* Effect.forkChild(program)
  yield* TestClock.adjust("1 minute")
  yield* Fiber.join(fiber)
}).pipe(Effect.provide(TestClock.layer()))

await Effect.runPromise(Effect.andThen(Console.log("TestClock"), underTestClock))
await Effect.runPromise(Effect.andThen(Console.log("Live clock"), program))
