/** A Runtime of one's own, which wraps the stock one, and a Risk rule of one's own. The market is synthetic. */
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Stream from "effect/Stream"
import { Core, Risk } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
import { Runtime } from "escapement/runtime"
import { Backtest, Synthetic } from "escapement/sim"

const longOnly: Risk.Rule = {
  name: "longOnly",
  check: ({ added, market: { account }, side }) =>
    side === "sell" && added > account.position - account.reservedSell
      ? Risk.denied("it could make the position short")
      : Risk.allowed
}

/** Rests for one minute in every five, and says when it halts. */
const WithBreaks = Layer.effect(
  Runtime.Runtime,
  Effect.map(Runtime.make, (stock) => {
    const breaks = Effect.gen(function* () {
      yield* Effect.sleep("4 minutes")
      yield* stock.halt("a scheduled break")
      yield* Effect.sleep("1 minute")
      yield* stock.resume
    }).pipe(Effect.forever)

    const announce = stock.steps.pipe(
      Stream.flatMap((step) => Stream.fromIterable(step.notes)),
      Stream.runForEach((note) => (note._tag === "Halted" ? Console.log(`Halted: ${note.detail}`) : Effect.void))
    )

    const run = Effect.gen(function* () {
      yield* Effect.forkScoped(breaks)
      yield* Effect.forkScoped(announce)
      return yield* stock.run
    }).pipe(Effect.scoped)

    return { ...stock, run }
  })
)

const Engine = WithBreaks.pipe(
  Layer.provide(Core.layer({ strategy: MarketMaker.linear })),
  Layer.provide(Risk.layer(longOnly))
)

const { denials, haltedUs, positions } = await Effect.runPromise(
  Runtime.run.pipe(Effect.provide(Engine), Effect.provide(Backtest.layer(Synthetic.linear({ seed: 2 }))))
)
console.log({ positions, denials, haltedSeconds: haltedUs / 1e6 })
