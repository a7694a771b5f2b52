import { describe, expect, it } from "@effect/vitest"
import { linearRig, rig } from "./rig.ts"

describe("a resting order", () => {
  it("waits for the size in front of it, and then fills in part", () => {
    const x = linearRig()
    x.buy("a", 10, 100)
    x.trade("sell", 100, 100)
    expect(x.news()).toEqual([])
    x.trade("sell", 3, 100)
    x.trade("sell", 50, 100)
    expect(x.news()).toEqual(["a maker 3@100", "a maker 7@100"])
    expect(x.exchange.position("X")).toBe(10)
  })

  it("scenario 14: a trade fills exactly the remainder, and the next one nothing", () => {
    const x = linearRig()
    x.sell("a", 5, 101)
    x.trade("buy", 15, 101)
    x.trade("buy", 15, 101)
    expect(x.news()).toEqual(["a maker 5@101"])
    expect(x.exchange.openOrders()).toEqual([])
  })

  it("scenario 15: a cancel behind it does not move it up", () => {
    const x = linearRig()
    x.buy("a", 10, 100)
    x.update([[100, 250]])
    x.update([[100, 100]])
    x.wait(1)
    x.trade("sell", 1, 100)
    expect([x.news(), x.ahead("a")]).toEqual([[], 99])
  })

  it.each(["riskAverse", "power", "log"] as const)("scenario 15: nor does a repeated snapshot, under %s", (model) => {
    const x = linearRig({ queue: { model } })
    x.buy("a", 10, 100)
    x.snapshot([[100, 100]], [[101, 10]])
    x.snapshot([[100, 100]], [[101, 10]])
    x.trade("sell", 1, 100)
    expect([x.news(), x.ahead("a")]).toEqual([[], 99])
  })

  it.each([
    [{ model: "riskAverse" }, 0],
    [{ model: "power", power: 3 }, 100 ** 3 / (100 ** 3 + 200 ** 3)],
    [{ model: "power", power: 0.7 }, 100 ** 0.7 / (100 ** 0.7 + 200 ** 0.7)],
    [{ model: "log" }, Math.log(101) / (Math.log(101) + Math.log(201))]
  ] as const)("gains its share of a cancel under %o", (queue, share) => {
    const x = linearRig({ queue })
    x.buy("a", 10, 100)
    x.update([[100, 300]])
    x.update([[100, 240]])
    expect(x.ahead("a")).toBeCloseTo(100 - 60 * share, 9)
  })

  it("does not count a trade again as a cancel when the book shows it", () => {
    const x = linearRig({ queue: { model: "power" } })
    x.buy("a", 10, 100)
    x.update([[100, 200]])
    x.trade("sell", 60, 100)
    x.update([[100, 140]])
    expect(x.ahead("a")).toBe(40)
  })

  it("sets only the last lateTradeMs of cancels against a trade, however steadily they come", () => {
    const x = linearRig({ lateTradeMs: 250 })
    x.buy("a", 50, 100)
    for (let size = 90; size >= 10; size -= 10) {
      x.wait(200)
      x.update([[100, size]])
    }
    // 10 are in front, and 20 left within the last 250 ms.
    x.trade("sell", 35, 100)
    expect(x.news()).toEqual(["a maker 5@100"])
  })

  it.each(["update", "snapshot"])("is not filled by a deep sweep that the book showed before it came: %s", (kind) => {
    const x = rig({ lateTradeMs: 250 })
    const swept = [100, 99, 98, 97, 96]
    const rows = (size: number) => swept.map((price): [number, number] => [price, size])
    x.snapshot([...rows(10), [95, 10]], [[101, 10]])
    if (kind === "update") x.update(rows(0))
    else x.snapshot([[95, 10]], [[101, 10]])
    x.wait(5)
    x.buy("a", 50, 100)
    x.wait(5)
    for (const price of swept) x.trade("sell", 10, price)
    expect(x.news()).toEqual([])
    x.trade("sell", 3, 95)
    expect(x.news()).toEqual(["a maker 3@100"])
  })

  it("gets only the volume of a trade that goes through it, at its own price", () => {
    const x = linearRig()
    x.buy("a", 10, 100)
    x.trade("sell", 4, 99)
    expect([x.news(), x.ahead("a")]).toEqual([["a maker 4@100"], 0])
  })

  it("scenario 21: one trade is shared by price and then by time, under one id", () => {
    const x = linearRig()
    x.buy("worse", 5, 99)
    x.buy("first", 5, 100)
    x.buy("second", 5, 100)
    x.trade("sell", 108, 100)
    expect(x.news()).toEqual(["first maker 5@100", "second maker 3@100"])
    expect(new Set(x.exchange.fills().map((fill) => fill.tradeId)).size).toBe(1)
  })

  it("fills whole, whatever the volume, where the settings say so", () => {
    const x = linearRig({ fills: "whole" })
    x.buy("a", 10, 100)
    x.buy("b", 10, 100)
    x.trade("sell", 101, 100)
    x.buy("c", 50, 103)
    expect(x.news()).toEqual(["a maker 10@100", "b maker 10@100", "c taker 50@101"])
  })

  it("is not filled by a trade off the book, or by a taker on its own side", () => {
    const x = linearRig()
    x.buy("a", 10, 100)
    x.trade("sell", 500, 98, true)
    x.trade("buy", 500, 100)
    expect([x.news(), x.ahead("a")]).toEqual([[], 100])
  })

  it("meets an ask that comes to rest at its price, once", () => {
    const x = linearRig()
    x.buy("a", 10, 100)
    x.update([[100, 0]], [[100, 4]])
    x.update([[99, 60]])
    expect(x.news()).toEqual(["a maker 4@100"])
  })

  it("keeps its place when only its size is lowered", () => {
    const aheadAfter = (size: number, amend: "keepIfSmaller" | "requeue") => {
      const x = linearRig({ amend })
      x.buy("a", 10, 100)
      x.update([[100, 300]])
      x.amend("a", size, 100)
      return x.ahead("a")
    }
    expect([aheadAfter(5, "keepIfSmaller"), aheadAfter(11, "keepIfSmaller"), aheadAfter(5, "requeue")]).toEqual([
      100, 300, 300
    ])
  })
})

describe("data that does not show every level", () => {
  it("a ticker gives a place only once the order's price is the best", () => {
    const x = rig()
    x.ticker([100, 30], [101, 30])
    x.buy("a", 5, 99)
    x.trade("sell", 500, 99)
    expect([x.news(), x.ahead("a")]).toEqual([[], Infinity])
    x.ticker([99, 20], [100, 30])
    x.ticker([100, 7], [101, 30])
    x.wait(1)
    x.trade("sell", 22, 99)
    expect(x.news()).toEqual(["a maker 2@99"])
  })

  it("a ticker and a trade of one moment count once, in either order", () => {
    const x = rig()
    x.ticker([100, 100], [101, 30])
    x.buy("a", 5, 100)
    x.wait(1)
    x.ticker([100, 40], [101, 30])
    x.trade("sell", 60, 100)
    expect([x.news(), x.ahead("a")]).toEqual([[], 40])
  })

  it("a level that slips out of a shallow snapshot has not emptied", () => {
    const x = rig()
    const from = (best: number) => [0, 1, 2, 3, 4].map((i): [number, number] => [best - i, 10])
    x.snapshot(from(100), [[110, 1]])
    x.buy("a", 5, 96)
    x.snapshot(from(103), [[110, 1]])
    expect(x.ahead("a")).toBe(10)
  })

  it("with trades alone, only one through the price fills", () => {
    const x = rig()
    x.buy("a", 5, 100)
    x.trade("sell", 50, 100)
    x.trade("sell", 2, 99)
    expect(x.news()).toEqual(["a maker 2@100"])
  })
})
