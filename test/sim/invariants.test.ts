import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import fc from "fast-check"
import { type Event, Money, type Price, type Size } from "escapement/core"
import { Exchange, Synthetic } from "escapement/sim"

const action = fc.record({
  afterEvents: fc.integer({ min: 0, max: 12 }),
  type: fc.constantFrom("gtc", "gtc", "postOnly", "postOnly", "ioc", "fok", "Replace", "Cancel"),
  side: fc.constantFrom("buy", "sell"),
  token: fc.nat(1),
  ticks: fc.integer({ min: -3, max: 3 }),
  lots: fc.integer({ min: 500, max: 15_000 }),
  target: fc.nat(5)
})

it.effect.each(["linear", "binary"] as const)("any orders on a %s market leave the books in order", (kind) =>
  Effect.gen(function* () {
    const recording = Synthetic[kind]({ durationMs: 20_000, depth: 4 })
    const market = yield* Stream.runCollect(recording.events)
    const [spec] = recording.venues
    const reached = new Set<string>()
    const model = fc.constantFrom("riskAverse", "power", "log")
    const property = fc.property(fc.array(action, { minLength: 30, maxLength: 50 }), model, (actions, model) => {
      const told: Array<Event.Execution> = []
      const binary = { collateral: "300", settleMs: 100, takerBudget: false }
      const exchange = Exchange.make({
        spec,
        settings: { queue: { model }, binary },
        emit: (event) => told.push(event)
      })
      const orders = new Map<string, { side: string; price: number; size: number; filled: number; type: string }>()
      const positions = new Map<string, number>()
      const ended = new Set<string>()
      let cash = 0n

      const check = (mostFilled: number) => {
        let filled = 0
        for (const event of told.splice(0)) {
          reached.add(event._tag === "Fill" ? event.liquidity : event._tag)
          if (event._tag === "Amended")
            Object.assign(orders.get(event.orderId)!, { price: event.price, size: event.size })
          if (event._tag === "Rejected" || event._tag === "Cancelled") ended.add(event.orderId)
          if (event._tag === "Cancelled") expect(event.filled).toBe(orders.get(event.orderId)!.filled)
          if (event._tag !== "Fill") continue
          const order = orders.get(event.orderId)!
          const sign = order.side === "buy" ? 1 : -1
          order.filled += event.size
          filled += event.size
          const withinTerms = order.filled <= order.size && sign * event.price <= sign * order.price && event.size > 0
          const allowed = event.liquidity === "maker" ? ["gtc", "postOnly"] : ["gtc", "ioc", "fok"]
          expect([withinTerms, allowed.includes(order.type), ended.has(event.orderId)]).toEqual([true, true, false])
          if (order.filled === order.size) ended.add(event.orderId)
          positions.set(event.instrument, (positions.get(event.instrument) ?? 0) + sign * event.size)
          cash -= Money.notional(spec.instruments[0], event.price, sign * event.size) + event.fee
        }
        if (filled > mostFilled) expect.fail(`${filled} filled from a trade of ${mostFilled}`)
      }

      let position = 0
      for (const [requestId, { afterEvents, lots, side, target, ticks, token, type }] of actions.entries()) {
        for (const event of market.slice(position, (position += position === 0 ? 1 : afterEvents))) {
          exchange.apply(event)
          check(event._tag === "Trade" ? event.size : Infinity)
        }
        const open = exchange.openOrders()
        const old = type === "Replace" || type === "Cancel" ? open[target % open.length] : undefined
        const { binary, id, lot, tick } = spec.instruments[token % spec.instruments.length]
        const bid = exchange.book(id)!.bestBid!
        const price = ((old?.price ?? (binary?.outcome === "no" ? 10_000 - bid : bid)) + ticks * tick) as Price.Price
        const orderId = old?.orderId ?? `o${requestId}`
        const size = (lots * lot) as Size.Size
        const terms = {
          timeUs: 0,
          venue: spec.name,
          requestId,
          orderId,
          key: orderId,
          instrument: id,
          side,
          price,
          size
        }
        if (type === "Replace" || type === "Cancel") exchange.submit({ _tag: type, ...terms })
        else {
          orders.set(orderId, { side, price, size, filled: 0, type })
          exchange.submit({ _tag: "New", ...terms, timeInForce: type })
        }
        check(Infinity)
        if (type === "fok") expect([0, size]).toContain(orders.get(orderId)!.filled)
        if (kind === "binary")
          expect(Math.min(Number(exchange.balance().collateral), ...positions.values())).toBeGreaterThanOrEqual(0)
      }
      expect(exchange.openOrders().map(({ orderId }) => orderId)).toEqual(
        [...orders.keys()].filter((id) => !ended.has(id))
      )
      expect(exchange.balance().cash).toBe(cash)
      for (const [id, size] of positions) expect(exchange.position(id)).toBe(size)
    })
    fc.assert(property, { seed: 1, numRuns: 40 })
    expect([...reached]).toEqual(expect.arrayContaining(["maker", "taker", "Rejected", "Cancelled", "RequestFailed"]))
  })
)
