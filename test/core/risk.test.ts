import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Instrument, Risk, Strategy } from "escapement/core"
import { buy, cancel, NO, replace, rig, sell, TEST, YES } from "./rig.ts"

describe("built-in rules", () => {
  const of = Instrument.linear({
    id: "X",
    tick: "0.5",
    lot: "0.5",
    minSize: "1",
    minNotional: "60",
    priceScale: 2,
    sizeScale: 2
  })

  it.effect.each([
    ["tick", {}, [100.25, 1], [100.5, 1]],
    ["lot", {}, [100, 1.25], [100, 1.5]],
    ["minSize", {}, [200, 0.5], [200, 1]],
    ["minNotional", {}, [59.5, 1], [60, 1]],
    ["maxOrderSize", { maxOrderSize: 2 }, [100, 2.5], [100, 2]],
    ["maxOrderNotional", { maxOrderNotional: "200" }, [100.5, 2], [100, 2]],
    ["priceBand", { priceBand: 0.05 }, [94.5, 1], [95, 1]],
    ["maxPosition", { maxPosition: 3 }, [100, 3.5], [100, 3]],
    ["maxPosition", { maxPosition: 9, instruments: { X: { maxPosition: 3 } } }, [100, 3.5], [100, 3]],
    ["maxAccountNotional", { maxAccountNotional: 300 }, [100, 3.5], [100, 3]]
  ])("%s denies just past its bound, and allows at it", ([rule, risk, bad, good]) =>
    Effect.gen(function* () {
      const run = yield* rig({ venue: { instruments: [of] }, config: { risk } })
      yield* run.venue.book({ bids: [[99.5, 1]], asks: [[100.5, 1]] })
      expect(yield* run.intend(buy("bad", ...bad, { of }), buy("good", ...good, { of }))).toEqual([
        `New good ${good.join(" ")}`
      ])
      expect(run.denials()).toEqual([rule])
    })
  )

  it.effect("a limit for an instrument that is not listed is reported", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: { risk: { instruments: { TSET: { maxPosition: 1 } } } } })
      expect(run.notes("Anomaly")).toMatchObject([{ detail: expect.stringContaining("TSET") }])
    })
  )

  it.effect("open orders count queued ones, but not one that is superseded", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: { risk: { maxOpenOrders: 2 }, rateLimit: { perSecond: 1 } } })
      yield* run.intend(buy("a", 1, 1), buy("b", 1, 1), buy("c", 1, 1), buy("b", 2, 1))
      expect(run.denials()).toEqual(["maxOpenOrders"])
      expect(yield* run.pass("1 second")).toEqual(["New b 2 1"])
    })
  )

  it.effect("account notional adds up all instruments, and never denies what lowers it", () =>
    Effect.gen(function* () {
      const run = yield* rig({ venue: { instruments: [TEST, of] }, config: { risk: { maxAccountNotional: 500 } } })
      yield* run.intend(buy("a", 100, 4))
      yield* run.venue.fill("a")
      expect(yield* run.intend(buy("x", 100, 1.5, { of }), buy("y", 100, 1, { of }))).toEqual(["New y 100 1"])
      yield* run.venue.book({ instrument: "TEST", bids: [[199, 1]], asks: [[201, 1]] })
      expect(yield* run.intend(sell("s", 201, 4), buy("b", 199, 0.01))).toEqual(["New s 201 4"])
    })
  )

  it.effect("scenario 4: the limit holds even if everything queued, inflight and cancelling fills", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: { risk: { maxPosition: 10 }, rateLimit: { perSecond: 1, burst: 3 } } })
      yield* run.intend(buy("cancelling", 100, 3), buy("inflight", 100, 3))
      yield* run.venue.accept("cancelling")
      yield* run.intend(cancel("cancelling"), buy("queued", 100, 3))
      yield* run.intend(buy("cancelling", 101, 2), replace("inflight", 101, 5), replace("queued", 101, 5))
      expect(run.denials()).toEqual(["maxPosition", "maxPosition", "maxPosition"])
      yield* run.intend(replace("inflight", 101, 4), sell("other side", 102, 10))
      expect(run.denials()).toHaveLength(3)
      expect(yield* run.account()).toMatchObject({ reservedBuy: "10", reservedSell: "10" })
    })
  )

  it.effect("on a binary market the limit bounds YES minus NO, at 500 by default", () =>
    Effect.gen(function* () {
      const run = yield* rig({ venue: { instruments: [YES, NO] } })
      yield* run.intend(buy("n", 0.5, 100, { of: NO }))
      yield* run.venue.fill("n")
      expect(yield* run.intend(buy("a", 0.5, 600.01, { of: YES }), buy("b", 0.5, 600, { of: YES }))).toEqual([
        "New b 0.5 600"
      ])
      expect(yield* run.intend(sell("s", 0.6, 5, { of: NO }), buy("g", 0.4, 300.01, { of: NO }))).toEqual([])
      expect(run.denials()).toEqual(["maxPosition", "maxPosition", "grossCap"])
    })
  )

  it.effect("an immediate buy of a binary token is judged by what its cost would get at the best ask", () =>
    Effect.gen(function* () {
      const run = yield* rig({ venue: { instruments: [YES, NO] }, config: { risk: { maxPosition: 300 } } })
      yield* run.venue.book({ bids: [[0.2, 10]], asks: [[0.3, 1000]] })
      const ioc = (key, size) => buy(key, 0.9, size, { of: YES, timeInForce: "ioc" })
      expect(yield* run.intend(ioc("a", 100.01), ioc("b", 100))).toEqual(["New b 0.9 100"])
    })
  )

  it.effect("terms that are no numbers, and an unknown instrument, are denied with a reason", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      const order = buy("a", 1, 1)
      yield* run.intend({ ...order, price: 100.5 }, { ...order, size: null }, { ...order, instrument: "?" })
      yield* run.intend({ ...order, side: "long" })
      expect(run.denials()).toEqual(["tick", "lot", "instrument", "terms"])
    })
  )
})

describe("users' rules", () => {
  it.effect("run once for each intent, deny by throwing, and never see a cancel", () =>
    Effect.gen(function* () {
      const seen = []
      const count = { name: "count", check: ({ intent }) => (seen.push(intent.key), Risk.allowed) }
      const picky = {
        name: "picky",
        check: ({ intent }) => {
          if (intent.key === "throws") throw new Error("boom")
          return intent.key === "no" ? Risk.denied("not that one") : Risk.allowed
        }
      }
      const layer = Layer.provide(Risk.layer(picky), Risk.layer(count))
      const run = yield* rig({ layer, config: { rateLimit: { perSecond: 1 } } })
      yield* run.intend(buy("no", 1, 1), buy("throws", 1, 1), buy("a", 1, 1), buy("waits", 1, 1))
      yield* run.intend(cancel("a"))
      expect(yield* run.pass("2 seconds")).toEqual(["New waits 1 1"])
      expect(seen).toEqual(["no", "throws", "a", "waits"])
      expect(run.heard).toMatchObject([
        { rule: "picky", reason: "not that one" },
        { rule: "picky", reason: "the rule threw Error: boom" }
      ])
    })
  )

  it.effect("a strategy that answers every denial with another bad intent cannot spin", () =>
    Effect.gen(function* () {
      const step = () => ({ intents: [{ ...buy("a", 1, 1), price: -1 }] })
      const run = yield* rig({ strategy: Strategy.make({ name: "stubborn", wants: ["Started", "Denied"], step }) })
      expect((yield* run.runtime.summary).denials).toEqual({ tick: 3 })
    })
  )
})
