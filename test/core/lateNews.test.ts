import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { Core, Instrument, Strategy, VenueSpec } from "escapement/core"
import { Quoting } from "escapement/quoting"
import { buy, cancel, rig, Say, terms, TEST } from "./rig.ts"

describe("late and missing news", () => {
  it.effect("an order that was taken for ended is hunted down when a part of it fills", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      yield* run.intend(buy("a", 100, 10))
      yield* run.pass("3 seconds")
      yield* run.venue.account({ open: [] })
      yield* run.pass("3 seconds")
      expect(yield* run.after(run.venue.fill("a", { size: 1 }))).toEqual(["CancelAll", "Reconcile"])
      expect(yield* run.account()).toMatchObject({ position: "1", reservedBuy: "9" })
    })
  )

  it.effect("a second cancellation that tells of fills reserves them", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: { runId: "t" } })
      yield* run.intend(buy("a", 100, 10))
      yield* run.venue.push({ _tag: "Cancelled", orderId: "t-1" })
      yield* run.venue.cancel("a", { filled: 8 })
      expect(yield* run.account()).toMatchObject({ reservedBuy: "8" })
    })
  )

  it.effect("no order is forgotten during an outage, however long", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: { runId: "t" } })
      yield* run.intend(buy("a", 100, 10))
      yield* run.venue.feedDown({ feed: "account" })
      yield* run.venue.push({ _tag: "Cancelled", orderId: "t-1" })
      yield* run.pass("1 hour")
      yield* run.venue.fill("a", { size: 3 })
      expect(yield* run.account()).toMatchObject({ position: "3" })
    })
  )

  it.effect("an order is remembered from its last fill, not from its end", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      const fill = { _tag: "Fill", orderId: "x", exchangeTimeUs: 0, instrument: "TEST", side: "buy", fee: 0n }
      const foreign = (tradeId, size) => ({ ...fill, tradeId, ...terms(1, size), liquidity: "maker", settled: true })
      yield* run.venue.push(foreign("1", 1))
      yield* run.pass("599 seconds")
      yield* run.venue.push(foreign("2", 5))
      yield* run.pass("2 seconds")
      yield* run.venue.push(foreign("2", 5))
      expect(yield* run.account()).toMatchObject({ position: "6" })
    })
  )

  it.effect("a restart with tighter settings neither drops a late fill nor halts for a past loss", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      yield* run.intend(buy("a", 100, 1))
      yield* run.venue.cancel("a")
      yield* run.pass("1 minute")
      yield* run.venue.fill("a", { size: 1 })
      for (const bid of [50, 100]) yield* run.venue.book({ bids: [[bid, 1]], asks: [[bid + 1, 1]] })
      const strategy = Strategy.make({ name: "puppet", wants: [], step: () => {} })
      const core = yield* Core.make({ strategy, config: { execution: { forgetAfterMs: 1 }, risk: { maxLoss: 10 } } })
      for (const { commands, event, notes } of run.steps) core.recall(event, commands, notes)
      core.step({ _tag: "Started", timeUs: 61_000_000, venues: [VenueSpec.make({ instruments: [TEST] })] })
      expect(core.summary().positions).toEqual({ TEST: "1" })
      expect(core.view.halt.causes.map(({ cause }) => cause)).toEqual(["Restart"])
    })
  )

  it.effect("a cancel that is refused three times halts", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      yield* run.intend(buy("a", 100, 1))
      yield* run.venue.accept("a")
      const refused = Effect.andThen(run.intend(cancel("a")), run.after(run.venue.fail("a", "refused")))
      expect([yield* refused, yield* refused, yield* refused]).toEqual([[], [], ["CancelAll", "Reconcile"]])
    })
  )

  it.effect("queued work counts towards account notional before its instrument has a price", () =>
    Effect.gen(function* () {
      const of = Instrument.linear({ id: "B", tick: "0.01", lot: "0.01" })
      const run = yield* rig({ venue: { instruments: [TEST, of] }, config: { risk: { maxAccountNotional: 1000 } } })
      expect(yield* run.intend(buy("a", 900, 1), buy("b", 900, 1, { of }))).toEqual(["New a 900 1"])
    })
  )
})

describe("a strategy that has thrown", () => {
  const told = Quoting.make({
    name: "told",
    wants: ["Signal"],
    quote: (_, input) => {
      if (Say.read(input).throws) throw new Error("boom")
      return Say.read(input)
    }
  })

  it.effect("gets the wake-up that it missed when it is resumed", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      yield* run.say({ wakeAtUs: 1000 })
      yield* run.say({ throws: "boom" })
      yield* run.pass("1 minute")
      yield* run.after(run.runtime.resume)
      expect(run.heard.map((input) => input._tag)).toEqual(["Resumed", "Wake"])
    })
  )

  it.effect("does not have its old quotes placed when it is resumed", () =>
    Effect.gen(function* () {
      const run = yield* rig({ strategy: told })
      yield* run.say({ quotes: [{ instrument: "TEST", bid: terms(100, 1) }] })
      yield* run.say({ throws: true })
      yield* run.venue.cancel("TEST:bid")
      yield* run.pass("1 minute")
      expect(yield* run.after(run.runtime.resume)).toEqual([])
      expect(yield* run.halt).toBeUndefined()
    })
  )

  it.effect("includes one that quotes a price that is no integer", () =>
    Effect.gen(function* () {
      const run = yield* rig({ strategy: told })
      expect(yield* run.say({ quotes: [{ instrument: "TEST", bid: { price: 0.5, size: 1 } }] })).toEqual(["CancelAll"])
      expect(yield* run.runtime.view((view) => view.halt.detail)).toContain("Price.floor")
    })
  )

  it.effect("still needs the operator after a restart with mended code, even if it threw during another halt", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      yield* run.venue.feedDown()
      yield* run.say({ throws: "boom" })
      const core = yield* Core.make({ strategy: Strategy.make({ name: "puppet", wants: [], step: () => {} }) })
      for (const { commands, event, notes } of run.steps) core.recall(event, commands, notes)
      core.step({ _tag: "Started", timeUs: 1, venues: [VenueSpec.make({ instruments: [TEST] })] })
      expect(core.view.halt.causes.map(({ cause }) => cause)).toEqual(["StrategyFailed", "Restart"])
    })
  )
})
