/**
 * The strategy of the comparison, and a backtest of it through the public Layers.
 *
 * It wants a post-only order at each touch and on the next grid prices behind it, on each side where the position has
 * room. It cancels what is no longer wanted, and places what is missing. The two peers' files hold the same rule.
 */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Core, Intent, type Order, type Price, Size, Strategy, type View } from "escapement/core"
import type { Recording } from "escapement/data"
import { Observer, Runtime } from "escapement/runtime"
import { Backtest } from "escapement/sim"
import type { Fill, Job, Model } from "./job.ts"

/** The price wanted at a level of one side: the touch, and then the grid prices behind it. */
const wanted = (touch: number, origin: number, step: number, level: number): number =>
  level === 0 ? touch : origin + level * step

const quote = (
  job: Job,
  orders: ReadonlyArray<Order.Order>,
  side: Order.Side,
  touch: number,
  hasRoom: boolean,
  intents: Array<Intent.Intent>
): void => {
  const outwards = side === "buy" ? -1 : 1
  const levels = hasRoom ? 1 + job.gridLevels : 0
  const step = outwards * job.gridTicks * job.tick
  const origin = Math.floor(touch / step) * step
  // One bit for each level that has its order.
  let present = 0
  for (const order of orders) {
    if (order.side !== side) continue
    let level = 0
    while (level < levels && wanted(touch, origin, step, level) !== order.price) level++
    if (level < levels) present |= 1 << level
    else if (order.inflight === undefined) intents.push(Intent.cancel(order.key))
  }
  for (let level = 0; level < levels; level++) {
    if (present & (1 << level)) continue
    const price = wanted(touch, origin, step, level) as Price.Price
    const key = `${side} ${Math.round(price / job.tick)}`
    const size = job.orderSize as Size.Size
    intents.push(Intent.place({ key, instrument: job.instrument, side, price, size, timeInForce: "postOnly" }))
  }
}

const decide = (job: Job, view: View.View): Array<Intent.Intent> => {
  const { account, book } = view.market(job.instrument)
  const { bestAsk, bestBid } = book
  const intents: Array<Intent.Intent> = []
  if (bestBid === undefined || bestAsk === undefined) return intents
  const orders = view.orders()
  quote(job, orders, "buy", bestBid, account.position < job.maxPosition, intents)
  quote(job, orders, "sell", bestAsk, account.position > -job.maxPosition, intents)
  return intents
}

const onInterval = (job: Job): Strategy.Strategy<{}, {}, null> =>
  Strategy.make({
    name: "grid",
    wants: ["Started", "Wake"],
    step: (_state, input, view) =>
      input._tag === "Started"
        ? { wakeAtUs: Math.ceil(view.nowUs / job.intervalUs) * job.intervalUs }
        : { intents: decide(job, view), wakeAtUs: view.nowUs + job.intervalUs }
  })

const onEveryEvent = (job: Job): Strategy.Strategy<{}, {}, null> =>
  Strategy.make({
    name: "grid on every event",
    wants: ["Book", "Trade", "Fill", "Cancelled"],
    step: (_state, _input, view) => ({ intents: decide(job, view) })
  })

/** Departures from the compared run, whose speed is reported beside it. */
export type Variant = "onEveryEvent" | "rememberingOrders"

/** Runs the strategy with the settings that match hftbacktest's no-partial-fill exchange. */
export const backtest = (job: Job, recording: Recording.Recording, model: Model, variant?: Variant) =>
  Runtime.run.pipe(
    Effect.provide(
      Runtime.layer.pipe(
        Layer.provide(
          Core.layer({
            strategy: variant === "onEveryEvent" ? onEveryEvent(job) : onInterval(job),
            // Risk and the rate limit judge every intent, with bounds that let the three engines trade alike.
            config: {
              risk: { maxPosition: Size.format(job, 3 * job.maxPosition), maxOpenOrders: 100, priceBand: "0.05" },
              rateLimit: { perSecond: 1000 },
              safety: { staleAfterMs: null },
              // The strategy on hftbacktest clears its ended orders at every decision.
              execution: variant === "rememberingOrders" ? {} : { forgetAfterMs: job.intervalUs / 1000 }
            }
          })
        ),
        Layer.provideMerge(
          Backtest.layer(recording, {
            latency: { entryMs: job.latencyUs / 1000, responseMs: job.latencyUs / 1000 },
            queue: { model, power: 3 },
            fills: "whole",
            lateTradeMs: null,
            skewMs: 0,
            maxFeedDelayMs: Math.ceil(job.maxDelayUs / 1000),
            fees: { maker: "0.0002", taker: "0.0005" }
          })
        )
      )
    )
  )

/** Every fill of such a run. */
export const fillsOf = (job: Job, recording: Recording.Recording, model: Model) =>
  Effect.suspend(() => {
    const placedUs = new Map<string, number>()
    const fills: Array<Fill> = []
    const observer: Observer.Observer = (event, { commands }) => {
      for (const command of commands) if (command._tag === "New") placedUs.set(command.orderId, command.timeUs)
      if (event._tag !== "Fill") return
      const { exchangeTimeUs, orderId, price, side, size } = event
      fills.push([exchangeTimeUs, placedUs.get(orderId)!, side === "buy" ? 1 : -1, price, size])
    }
    return backtest(job, recording, model).pipe(Effect.provide(Observer.layer(observer)), Effect.as(fills))
  })
