import { describe, expect, it } from "@effect/vitest"
import { Money, Price } from "escapement/core"
import { binaryRig, yes } from "./rig.ts"

const collateral = (x: ReturnType<typeof binaryRig>) => Money.format(x.exchange.balance().collateral!)

describe("one book for both tokens", () => {
  it("scenario 20: our buy of NO meets a taker's buy of YES", () => {
    const x = binaryRig()
    x.buy("a", 10, 0.5, "postOnly", "NO")
    x.trade("buy", 106, 0.5)
    x.buy("b", 10, 0.51, "postOnly", "NO")
    x.trade("buy", 7, 0.5)
    expect(x.news()).toEqual(["a maker 6@0.5", "b maker 7@0.51"])
    expect(x.exchange.fills()[1]).toMatchObject({ instrument: "NO", side: "buy", settled: false })
    expect([x.exchange.position("YES"), x.exchange.position("NO")]).toEqual([0, 13_000_000])
  })

  it("a buy of NO takes the YES bids", () => {
    const x = binaryRig()
    x.buy("a", 150, 0.53, "gtc", "NO")
    x.buy("b", 5, 0.52, "postOnly", "NO")
    expect(x.news()).toEqual(["a taker 100@0.52", "a taker 50@0.53", "b rejected: a post-only order would take"])
  })

  it("an order that meets our own is cancelled, and the resting one stays", () => {
    const x = binaryRig()
    x.buy("resting", 10, 0.51, "gtc", "NO")
    x.buy("a", 10, 0.5)
    expect(x.news()).toEqual(["a cancelled with 0"])
    expect(x.exchange.openOrders()).toMatchObject([{ orderId: "resting" }])
  })

  it("gives no fill while the book is crossed for a moment", () => {
    const x = binaryRig()
    x.buy("a", 10, 0.48)
    x.update([], [[0.47, 50]])
    x.buy("b", 10, 0.47, "ioc")
    x.update([], [[0.47, 0]])
    expect(x.news()).toEqual(["b cancelled with 0"])
  })

  it("gives the fill if the cross turns out to be real", () => {
    const x = binaryRig()
    x.buy("a", 10, 0.48)
    x.update([], [[0.48, 6]])
    x.update([[0.48, 0]])
    x.wait(30)
    x.trade("sell", 100, 0.48)
    expect(x.news()).toEqual(["a maker 6@0.48"])
  })
})

describe("a trade that prints after its book update", () => {
  it.each(["riskAverse", "power", "log"] as const)("scenario 18: counts once, under %s", (model) => {
    const x = binaryRig({ queue: { model } })
    x.buy("a", 10, 0.48)
    x.update([[0.48, 40]])
    x.snapshot([[0.48, 40]], [[0.5, 100]])
    x.wait(30)
    x.trade("sell", 60, 0.48)
    expect([x.news(), x.ahead("a")]).toEqual([[], 40])
  })

  it("still fills what it reached", () => {
    const x = binaryRig()
    x.buy("a", 50, 0.48)
    x.update([[0.48, 200]])
    x.update([[0.48, 70]])
    x.wait(30)
    x.trade("sell", 130, 0.48)
    expect(x.news()).toEqual(["a maker 30@0.48"])
  })

  it("is not confused with a cancel long before", () => {
    const x = binaryRig()
    x.buy("a", 10, 0.48)
    x.update([[0.48, 40]])
    x.wait(251)
    x.trade("sell", 45, 0.48)
    expect(x.news()).toEqual(["a maker 5@0.48"])
  })

  it("does not fill an order that came after it had happened", () => {
    const x = binaryRig()
    x.update([
      [0.48, 0],
      [0.47, 80]
    ])
    x.wait(10)
    x.buy("a", 10, 0.48)
    x.wait(20)
    x.trade("sell", 100, 0.48)
    x.trade("sell", 20, 0.47)
    expect(x.news()).toEqual([])
    x.trade("sell", 5, 0.47)
    expect(x.news()).toEqual(["a maker 5@0.48"])
  })
})

describe("a binary venue's rules", () => {
  it("scenario 13: a fill-or-kill buy of 5 receives 5.01, and ends", () => {
    const x = binaryRig()
    x.exchange.apply({ _tag: "TickChange", ...x.head(), tick: Price.parse(yes, "0.001") })
    x.buy("a", 5, 0.501, "fok")
    expect([x.news(), x.exchange.openOrders(), collateral(x)]).toEqual([["a taker 5.01@0.5"], [], "9997.495"])
  })

  it("without a budget, such a buy gets its size", () => {
    const x = binaryRig({ binary: { takerBudget: false } })
    x.buy("a", 5, 0.6, "fok")
    expect(x.news()).toEqual(["a taker 5@0.5"])
  })

  it("cannot amend, and has a least size and a range of prices", () => {
    const x = binaryRig()
    x.buy("a", 5, 0.4)
    x.amend("a", 5, 0.41)
    x.buy("b", 4.99, 0.4)
    x.buy("c", 5, 1)
    expect(x.news()).toEqual([
      "a replace refused",
      "b rejected: the size is under the minimum",
      "c rejected: the price is out of range"
    ])
  })

  it("charges by the fee curve, cut off at five decimals", () => {
    const x = binaryRig({ fees: { taker: "0.07" } })
    x.buy("a", 107.77, 0.52)
    // 7.77 × 0.07 × 0.52 × 0.48 is 0.13575744.
    expect(x.exchange.fills().map((fill) => Money.format(fill.fee))).toEqual(["1.75", "0.13575"])
  })

  it("lets open buys claim no more than the collateral", () => {
    const x = binaryRig({ binary: { collateral: "10" } })
    x.buy("a", 15, 0.4)
    x.buy("b", 11, 0.4)
    x.buy("c", 10, 0.4)
    x.cancel("a")
    x.buy("d", 15, 0.4)
    expect(x.news()).toEqual(["b rejected: not enough collateral", "a cancelled with 0"])
  })

  it("sells only what has settled and is not on offer", () => {
    const x = binaryRig({ binary: { settleMs: 40_000 } })
    x.buy("a", 10, 0.5)
    x.wait(39_999)
    x.sell("early", 5, 0.6)
    x.wait(1)
    x.sell("fine", 6, 0.6)
    x.sell("more", 5, 0.6)
    expect(x.news()).toEqual([
      "a taker 10@0.5",
      "early rejected: not enough tokens",
      "a FillSettled",
      "more rejected: not enough tokens"
    ])
  })

  it("takes a failed fill out of the account, and books it again if it then confirms", () => {
    const x = binaryRig({ binary: { failureRate: 1 } })
    x.buy("a", 10, 0.5)
    const [fill] = x.exchange.fills()
    x.wait(3000)
    expect([x.exchange.position("YES"), collateral(x), x.exchange.fills()]).toEqual([0, "10000", []])
    x.exchange.settle(fill, "confirmed")
    expect([x.exchange.position("YES"), collateral(x)]).toEqual([10_000_000, "9995"])
    expect(x.news()).toEqual(["a taker 10@0.5", "a FillReversed", "a FillSettled"])
  })

  it("at resolution cancels what rests, pays each token its value, and closes", () => {
    const x = binaryRig()
    x.buy("yes", 10, 0.5)
    x.buy("no", 20, 0.52, "gtc", "NO")
    x.buy("resting", 5, 0.4)
    x.news()
    x.exchange.apply({ _tag: "Resolution", ...x.head(), payout: Price.parse(yes, "0") })
    x.buy("late", 5, 0.4)
    expect(x.news()).toEqual([
      "resting cancelled with 0",
      "yes FillSettled",
      "no FillSettled",
      "late rejected: the market has resolved"
    ])
    expect([collateral(x), x.exchange.position("NO")]).toEqual(["10004.6", 0])
  })
})
