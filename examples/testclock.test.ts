/** A strategy under `TestClock`: the test plays the venue, moves time, and reads the commands. */
import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as TestClock from "effect/testing/TestClock"
import { Core, Intent, Size, Strategy } from "escapement/core"
import { Runtime } from "escapement/runtime"
import { ScriptedVenue } from "escapement/testing"

/** Joins the best bid, and gives up after five seconds. */
const strategy = Strategy.make({
  name: "impatient",
  wants: ["Book", "Wake"],
  step: (_, input, view) => {
    if (input._tag === "Wake") return { intents: [Intent.cancel("bid")] }
    const { book, instrument } = view.market(input.instrument)
    if (book.bestBid === undefined || view.order("bid") !== undefined) return
    const size = Size.parse(instrument, "2")
    return {
      intents: [Intent.place({ key: "bid", instrument: instrument.id, side: "buy", price: book.bestBid, size })],
      wakeAtUs: view.nowUs + 5_000_000
    }
  }
})

const TestRun = Runtime.layer.pipe(Layer.provide(Core.layer({ strategy })), Layer.provideMerge(ScriptedVenue.layer()))

it.effect("cancels what has not filled after five seconds", () =>
  Effect.gen(function* () {
    const venue = yield* ScriptedVenue.ScriptedVenue
    const runtime = yield* Runtime.start

    yield* venue.book({ bids: [["99.5", "10"]], asks: [["100.5", "10"]] })
    expect(yield* venue.takeCommands).toMatchObject([{ _tag: "New", key: "bid", price: "99.5", size: "2" }])

    yield* venue.accept("bid")
    yield* venue.fill("bid", { size: "0.5", after: "1 second" })
    yield* TestClock.adjust("5 seconds")

    expect(yield* venue.takeCommands).toMatchObject([{ _tag: "Cancel", key: "bid", timeUs: 5_000_000 }])
    expect((yield* runtime.summary).positions).toEqual({ TEST: "0.5" })
  }).pipe(Effect.provide(TestRun))
)
