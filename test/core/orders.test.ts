import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { Money } from "escapement/core"
import { buy, cancel, NO, replace, rig, sell, terms, YES } from "./rig.ts"

const statusOf = (run, id) => run.runtime.view((view) => view.orderById(id)?.status)

describe("the life of an order", () => {
  const acts = {
    accept: (venue) => venue.accept("a"),
    reject: (venue) => venue.reject("a"),
    cancel: (venue) => venue.cancel("a"),
    part: (venue) => venue.fill("a", { size: 4 }),
    rest: (venue) => venue.fill("a", { size: 6 })
  }

  it.effect.each([
    ["", "Submitted"],
    ["accept", "Accepted"],
    ["accept accept", "Accepted"],
    ["reject", "Rejected"],
    ["accept reject", "Accepted"],
    ["part", "PartiallyFilled"],
    ["part accept", "PartiallyFilled"],
    ["accept part rest", "Filled"],
    ["part rest accept", "Filled"],
    ["accept part rest cancel", "Filled"],
    ["accept part cancel", "Cancelled"],
    ["cancel accept", "Cancelled"],
    ["accept cancel part", "Cancelled"],
    ["accept cancel part rest", "Filled"]
  ])("after [%s] it is %s", ([script, status]) =>
    Effect.gen(function* () {
      const run = yield* rig({ config: { runId: "t" } })
      yield* run.intend(buy("a", 100, 10))
      for (const name of script.split(" ").filter(Boolean)) yield* acts[name](run.venue)
      expect(yield* statusOf(run, "t-1")).toBe(status)
      const live = ["Submitted", "Accepted", "PartiallyFilled"].includes(status)
      expect(yield* run.runtime.view((view) => view.order("a") !== undefined)).toBe(live)
    })
  )

  it.effect("scenario 5: a fill after a cancel that found nothing is booked once, and revives nothing", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      yield* run.intend(buy("a", 100, 10))
      yield* run.venue.accept("a")
      yield* run.intend(cancel("a"))
      yield* run.venue.fail("a", "notFound")
      expect(yield* run.account()).toMatchObject({ position: "0", reservedBuy: "10" })
      yield* run.venue.fill("a", { size: 10, tradeId: "1" })
      yield* run.venue.fill("a", { size: 10, tradeId: "1" })
      expect(yield* run.account()).toMatchObject({ position: "10", reservedBuy: "0" })
      expect(yield* run.runtime.view((view) => view.orders())).toEqual([])
      expect(yield* run.pass("1 minute")).toEqual([])
    })
  )

  it.effect("scenario 6: a fill that precedes its acknowledgement, and comes twice, is booked and told once", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      yield* run.intend(buy("a", 100, 10))
      yield* run.venue.fill("a", { size: 4, tradeId: "1" })
      yield* run.venue.accept("a")
      yield* run.venue.fill("a", { size: 4, tradeId: "1" })
      expect(yield* run.account()).toMatchObject({ position: "4", reservedBuy: "6" })
      expect(run.heard.map((input) => input._tag)).toEqual(["Fill"])
    })
  )

  it.effect("scenario 8: acknowledgements in reverse order each meet their own order", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: { runId: "t" } })
      yield* run.intend(buy("a", 100, 1), buy("b", 100, 1))
      yield* run.venue.accept("t-2")
      expect([yield* statusOf(run, "t-1"), yield* statusOf(run, "t-2")]).toEqual(["Submitted", "Accepted"])
      yield* run.venue.reject("t-1", { reason: "margin" })
      expect([yield* statusOf(run, "t-1"), yield* statusOf(run, "t-2")]).toEqual(["Rejected", "Accepted"])
      expect(run.heard).toMatchObject([{ _tag: "Rejected", orderId: "t-1", reason: "margin" }])
    })
  )

  it.effect("a late copy of an amendment does not answer the next one", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: { runId: "t" } })
      yield* run.intend(buy("a", 100, 1))
      yield* run.venue.accept("a")
      yield* run.intend(replace("a", 101, 1))
      yield* run.venue.amend("a")
      yield* run.intend(replace("a", 102, 1))
      yield* run.intend(replace("a", 103, 1))
      const copy = { _tag: "Amended", orderId: "t-1", ...terms(101, 1) }
      expect(yield* run.after(run.venue.push(copy))).toEqual([])
      expect(yield* run.after(run.venue.push({ ...copy, requestId: 2 }))).toEqual([])
      expect(yield* run.after(run.venue.amend("a"))).toEqual(["Replace a 103 1"])
    })
  )

  it.effect("an order that is being enlarged does not end when its old size has filled", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: { runId: "t" } })
      yield* run.intend(buy("a", 100, 5))
      yield* run.venue.accept("a")
      yield* run.intend(replace("a", 100, 8))
      yield* run.venue.fill("a", { size: 5 })
      yield* run.venue.amend("a")
      expect(yield* statusOf(run, "t-1")).toBe("PartiallyFilled")
      expect(yield* run.account()).toMatchObject({ reservedBuy: "3" })
    })
  )

  it.effect("an ended order is forgotten after a bounded time, and a copy of its fill is then reported", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: { runId: "t", execution: { forgetAfterMs: 1000 } } })
      yield* run.intend(buy("a", 100, 1))
      yield* run.venue.fill("a", { tradeId: "1" })
      yield* run.pass("1 second")
      yield* run.venue.fill("t-1", { size: 1, tradeId: "1" })
      expect(yield* statusOf(run, "t-1")).toBeUndefined()
      expect(yield* run.runtime.summary).toMatchObject({ positions: { TEST: "1" }, anomalies: { forgottenFill: 1 } })
    })
  )
})

describe("accounts", () => {
  it.effect("scenario 10: a buy of 10 fills 3, then 7, with a fee on each", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      yield* run.intend(buy("a", 100, 10))
      yield* run.venue.fill("a", { size: 3, fee: "0.06" })
      expect(yield* run.account()).toMatchObject({ position: "3", fees: "0.06" })
      yield* run.venue.fill("a", { size: 7, fee: "0.14" })
      expect(yield* run.account()).toMatchObject({ position: "10", fees: "0.2", cost: "1000" })
    })
  )

  it.effect("scenario 11: short 2 at 100, a buy of 3 at 90 realises 20 and leaves 1 at 90", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      yield* run.intend(sell("s", 100, 2), buy("b", 90, 3))
      yield* run.venue.fill("s")
      yield* run.venue.fill("b")
      yield* run.venue.book({ bids: [[92, 1]], asks: [[92.01, 1]] })
      expect((yield* run.runtime.summary).instruments).toMatchObject([
        { position: "1", averagePrice: "90", realised: "20", valuation: "92.005", unrealised: "2.005", pnl: "22.005" }
      ])
    })
  )

  it.effect("scenario 12: an update that says 20 filled, then its trade of 20, make a position of 20", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      yield* run.intend(buy("a", 100, 20))
      yield* run.venue.cancel("a", { filled: 20 })
      expect(yield* run.account()).toMatchObject({ position: "0", reservedBuy: "20" })
      yield* run.venue.fill("a", { size: 20 })
      expect(yield* run.account()).toMatchObject({ position: "20", reservedBuy: "0" })
    })
  )

  it.effect("scenario 13: a fill-or-kill buy of 5 that receives 5.01 books it and ends", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: { runId: "t" } })
      yield* run.intend(buy("a", 100, 5, { timeInForce: "fok" }))
      yield* run.venue.fill("a", { size: "5.01" })
      expect(yield* run.account()).toMatchObject({ position: "5.01", reservedBuy: "0" })
      expect(yield* statusOf(run, "t-1")).toBe("Filled")
    })
  )

  it.effect("an average that does not divide loses nothing once the position is closed", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      const orders = [buy("a", 100, 1), buy("b", 100.01, 2), sell("c", 101, 1), sell("d", 102, 2)]
      yield* run.intend(...orders)
      for (const { key } of orders) yield* run.venue.fill(key)
      expect(yield* run.account()).toMatchObject({ position: "0", cost: "0", realised: "4.98" })
    })
  )

  it.effect("funding is booked once, and a fill of a foreign order is booked and reported", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      const funding = { _tag: "FundingPaid", id: "f", instrument: "TEST", amount: Money.parse("-0.25") }
      const fill = { _tag: "Fill", orderId: "autoclose-1", exchangeTimeUs: 0, tradeId: "1", instrument: "TEST" }
      const liquidation = { ...fill, side: "sell", ...terms(100, 2), fee: 0n, liquidity: "taker", settled: true }
      for (const event of [funding, liquidation, funding, liquidation]) yield* run.venue.push(event)
      expect(yield* run.runtime.summary).toMatchObject({
        funding: "-0.25",
        positions: { TEST: "-2" },
        anomalies: { foreignFill: 1 }
      })
    })
  )
})

describe("binary accounts", () => {
  const venue = { instruments: [YES, NO], collateral: Money.parse("100") }
  const free = (run) => run.runtime.view((view) => Money.format(view.freeCollateral("venue")))

  it.effect("scenario 21: one trade id fills two of our orders", () =>
    Effect.gen(function* () {
      const run = yield* rig({ venue })
      yield* run.intend(buy("a", 0.4, 10, { of: YES }), buy("b", 0.39, 5, { of: YES }))
      for (const key of ["a", "b"]) yield* run.venue.fill(key, { tradeId: "same" })
      expect(yield* run.account(YES)).toMatchObject({ position: "15", cost: "5.95" })
    })
  )

  it.effect("scenario 22: a buy is not sold before it settles, is reversed if it fails, and returns if confirmed", () =>
    Effect.gen(function* () {
      const run = yield* rig({ venue })
      yield* run.intend(buy("a", 0.4, 10, { of: YES }))
      yield* run.venue.fill("a", { settled: false, fee: "0.1" })
      expect(yield* run.intend(sell("s", 0.5, 10, { of: YES }))).toEqual([])
      expect(run.denials()).toEqual(["holding"])
      expect(yield* free(run)).toBe("95.9")

      yield* run.venue.reverse("a")
      expect(yield* run.account(YES)).toMatchObject({ position: "0", pending: "0", cost: "0", fees: "0" })
      expect(yield* free(run)).toBe("100")

      yield* run.pass("40 seconds")
      yield* run.venue.settle("a")
      yield* run.venue.reverse("a")
      expect(yield* run.account(YES)).toMatchObject({ position: "10", pending: "0", cost: "4", fees: "0.1" })
      expect(yield* run.intend(sell("s", 0.5, 10, { of: YES }))).toEqual(["New s 0.5 10"])
    })
  )

  it.effect("the tokens of a failed sale are not sold again while it may still be confirmed", () =>
    Effect.gen(function* () {
      const run = yield* rig({ venue })
      yield* run.intend(buy("a", 0.4, 10, { of: YES }))
      yield* run.venue.fill("a")
      yield* run.intend(sell("s", 0.5, 10, { of: YES }))
      yield* run.venue.fill("s", { settled: false })
      yield* run.venue.reverse("s")
      expect(yield* run.account(YES)).toMatchObject({ position: "10", cost: "4", realised: "0" })
      expect(yield* run.intend(sell("s", 0.5, 10, { of: YES }))).toEqual([])
      // The failure was news of the order, which is therefore remembered twice as long.
      yield* run.pass("10 minutes")
      expect(yield* run.intend(sell("s", 0.5, 10, { of: YES }))).toEqual([])
      yield* run.pass("10 minutes")
      expect(yield* run.intend(sell("s", 0.5, 10, { of: YES }))).toEqual(["New s 0.5 10"])
    })
  )

  it.effect("a settlement that overtakes its fill still counts", () =>
    Effect.gen(function* () {
      const run = yield* rig({ venue, config: { runId: "t" } })
      yield* run.intend(buy("a", 0.4, 10, { of: YES }))
      yield* run.venue.push({ _tag: "FillSettled", orderId: "t-1", tradeId: "1" })
      yield* run.venue.fill("a", { settled: false, tradeId: "1" })
      expect(yield* run.account(YES)).toMatchObject({ position: "10", pending: "0" })
    })
  )

  it.effect("buy orders reserve collateral, and one that would overspend is denied", () =>
    Effect.gen(function* () {
      const run = yield* rig({ venue })
      yield* run.intend(
        buy("a", 0.6, 100, { of: YES }),
        buy("b", 0.41, 100, { of: NO }),
        buy("c", 0.4, 100, { of: NO })
      )
      expect(run.denials()).toEqual(["collateral"])
      expect(yield* free(run)).toBe("0")
    })
  )

  it.effect("NO shows the YES book mirrored, and resolution pays each token its value", () =>
    Effect.gen(function* () {
      const run = yield* rig({ venue })
      yield* run.venue.book({ bids: [[0.4, 7]], asks: [[0.45, 9]] })
      expect(yield* run.runtime.view((view) => view.market("NO").book.levels("buy"))).toEqual([[5500, 9_000_000]])
      yield* run.intend(buy("y", 0.4, 10, { of: YES }), buy("n", 0.55, 20, { of: NO }))
      for (const key of ["y", "n"]) yield* run.venue.fill(key)
      yield* run.venue.resolve(1)
      expect(yield* run.runtime.summary).toMatchObject({ pnl: "-5", positions: { YES: "0", NO: "0" } })
      expect(yield* free(run)).toBe("95")
      expect(yield* run.intend(buy("y", 0.4, 10, { of: YES }))).toEqual([])
    })
  )
})
