import { expect, it } from "@effect/vitest"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as TestClock from "effect/testing/TestClock"
import { Core, Instrument, Intent, Strategy } from "escapement/core"
import { Observer, Runtime } from "escapement/runtime"
import { ScriptedVenue } from "escapement/testing"

/** Keeps one bid at the best bid, for ten times the least size. */
const strategy = Strategy.make({
  name: "follower",
  wants: ["Book", "Resumed"],
  step: (_, __, view) => {
    const [{ book, instrument }] = view.markets
    const terms = { key: "bid", price: book.bestBid, size: 10 * instrument.minSize }
    const place = Intent.place({ ...terms, instrument: instrument.id, side: "buy" })
    return { intents: [view.order("bid") ? Intent.replace(terms) : place] }
  }
})

const scripted = (body, ...specs) =>
  Effect.suspend(() => {
    const events = []
    return Effect.gen(function* () {
      const venue = yield* ScriptedVenue.ScriptedVenue
      const runtime = yield* Runtime.start
      yield* venue.book({ bids: [[0.4, 100]], asks: [["0.42", "100"]] })
      yield* Effect.gen(() => body(venue, runtime, events))
    }).pipe(
      Effect.provide(
        Runtime.layer.pipe(
          Layer.provide([Core.layer({ strategy }), Observer.layer((event) => events.push(event))]),
          Layer.provideMerge(ScriptedVenue.layer(...specs))
        )
      )
    )
  })

it.effect("commands come out in decimals, each once", () =>
  scripted(function* (venue) {
    expect(yield* venue.takeCommands).toMatchObject([{ _tag: "New", price: "0.4", size: "0.01" }])
    yield* venue.accept("bid")
    yield* venue.book({ bids: [["0.41", "1"]], snapshot: false })
    expect(yield* venue.takeCommands).toMatchObject([{ _tag: "Replace", price: "0.41", size: "0.01" }])
    expect(yield* venue.takeCommands).toEqual([])
  })
)

it.effect("a fill takes the amended price and what remains, and a repeated trade id is a copy", () =>
  scripted(function* (venue, runtime) {
    yield* venue.accept("bid")
    yield* venue.fill("bid", { size: "0.004", fee: "0.5", tradeId: "one" })
    yield* venue.book({ bids: [["0.41", "1"]], snapshot: false })
    yield* venue.amend("bid")
    yield* venue.fill("bid", { tradeId: "one" })
    yield* venue.fill("bid")
    // 0.004 at 0.40, and 0.006 at 0.41.
    expect(yield* runtime.summary).toMatchObject({
      fills: 2,
      fees: "0.5",
      turnover: "0.00406",
      positions: { TEST: "0.01" }
    })
  })
)

it.effect("scheduled events arrive at their times, execution first, and not before", () =>
  scripted(function* (venue, _, events) {
    yield* venue.trade({ side: "buy", price: "0.42", size: "1", after: "2 seconds" })
    yield* venue.trade({ side: "sell", price: "0.4", size: "1", after: "1 second" })
    yield* venue.accept("bid", { after: "1 second" })
    yield* TestClock.adjust("1999 millis")
    yield* venue.takeCommands
    expect(events.slice(2)).toMatchObject([
      { _tag: "Accepted", timeUs: 1_000_000 },
      { _tag: "Trade", timeUs: 1_000_000, price: 40, size: 1000 }
    ])
  })
)

it.effect("a silent market is not stale unless the description says so", () =>
  Effect.forEach(
    [
      [{}, undefined],
      [{ staleAfterMs: 500 }, "StaleFeed"]
    ],
    ([spec, cause]) =>
      scripted(function* (venue, runtime) {
        yield* venue.accept("bid")
        yield* TestClock.adjust("1 second")
        expect(yield* runtime.view((view) => view.halt?.cause)).toBe(cause)
      }, spec).pipe(Effect.scoped)
  )
)

it.effect("an account statement answers the latest Reconcile with what was scripted", () =>
  scripted(function* (venue, runtime) {
    yield* venue.fill("bid", { size: "0.003" })
    yield* venue.feedDown({ feed: "account" })
    yield* venue.feedUp({ feed: "account" })
    yield* venue.account()
    yield* TestClock.adjust("3 seconds")
    const tags = (yield* venue.takeCommands).map(({ _tag }) => _tag)
    expect(tags.slice(-2)).toEqual(["Reconcile", "New"])
    expect(yield* runtime.summary).toMatchObject({ positions: { TEST: "0.003" }, anomalies: {} })
  })
)

it.effect("a binary fill can fail, settle after all, and be paid out", () =>
  scripted(
    function* (venue, runtime) {
      yield* venue.fill("bid", { settled: false })
      yield* venue.reverse("bid")
      expect((yield* runtime.summary).positions.YES).toBe("0")
      yield* venue.settle("bid")
      yield* venue.resolve(1)
      // 50 shares, bought at 0.40.
      expect((yield* runtime.summary).pnl).toBe("30")
    },
    { instruments: Instrument.binary({ yes: "YES", no: "NO" }) }
  )
)

it.effect("a mistake in the script is named", () =>
  scripted(function* (venue) {
    const complaint = (effect) =>
      Effect.map(Effect.flip(Effect.sandbox(effect)), (cause) => Cause.squash(cause).message)
    expect(yield* complaint(venue.accept("ask"))).toMatch(/no order has been sent with the key or id "ask"/)
    expect(yield* complaint(venue.amend("bid"))).toMatch(/no Replace has been sent/)
    expect(yield* complaint(venue.book({ instrument: "BTC" }))).toMatch(/no instrument "BTC", only: TEST/)
    expect(yield* complaint(venue.fill("bid", { price: "0.401" }))).toMatch(/more than 2 decimals/)
  })
)

it.effect("the end of the script ends the run, with its open order cancelled", () =>
  Effect.gen(function* () {
    const venue = yield* ScriptedVenue.ScriptedVenue
    const run = yield* Effect.forkChild(Runtime.run, { startImmediately: true })
    yield* venue.book({ bids: [[1, 1]], asks: [[2, 1]] })
    yield* venue.accept("bid")
    yield* venue.end
    expect(yield* Fiber.join(run)).toMatchObject({ commands: 2, openOrders: 0 })
  }).pipe(
    Effect.provide(
      Runtime.layer.pipe(Layer.provide(Core.layer({ strategy })), Layer.provideMerge(ScriptedVenue.layer()))
    )
  )
)
