/**
 * A venue that keeps honest books and tells of them as badly as it may: each answer takes its own time, so they come
 * in any order, and some come twice or never. Its orders fill at random. It shares nothing with the simulator.
 */
import * as Effect from "effect/Effect"
import * as TestClock from "effect/testing/TestClock"
import { Levels } from "escapement/core"
import { dice } from "./adversary.ts"

/** Until then the market moves and answers go astray. After it the market is silent. */
export const silentAtUs = 15_000_000
export const endUs = 90_000_000

export const hostile = (seed: number, spec, onChange: () => void) => {
  const { oneIn, pick, roll } = dice(seed + 1_000_000)
  const [{ id: quoted, priceScale, tick }] = spec.instruments
  const lossy = oneIn(2)
  const timeline = []
  const resting = new Map()
  const fills = []
  const positions = Object.fromEntries(spec.instruments.map(({ id }) => [id, 0]))
  let nowUs = 0
  let arrivalUs = 0
  let ended = false

  /** An action may give an event, which is then delivered. Of equal times, the lower rank goes first. */
  const at = (atUs: number, action, rank = 0) => {
    const place = timeline.findLastIndex((other) => other.atUs < atUs || (other.atUs === atUs && other.rank <= rank))
    timeline.splice(place + 1, 0, { atUs, action, rank })
  }
  const announce = (atUs: number, event) => at(atUs, () => ({ ...event, timeUs: atUs }), 1)

  const tell = (event) => {
    const unruly = lossy && nowUs < silentAtUs
    for (let copies = unruly && oneIn(60) ? 0 : oneIn(8) ? 2 : 1; copies > 0; copies--) {
      const timeUs = nowUs + 1000 * (1 + roll(unruly && oneIn(40) ? 7000 : pick(20, 400)))
      at(timeUs, () => ({ ...event, timeUs }))
    }
  }

  const fill = (order, size: number) => {
    const { instrument, orderId, price, side } = order
    order.filled += size
    positions[instrument] += side === "buy" ? size : -size
    if (order.filled >= order.size) resting.delete(orderId)
    const tradeId = `t${fills.length}`
    const terms = { instrument, side, price, size, fee: 1000n, liquidity: "maker", settled: true }
    fills.push({ _tag: "Fill", timeUs: nowUs, orderId, exchangeTimeUs: nowUs, tradeId, ...terms })
    tell(fills.at(-1))
  }

  const remove = ({ filled, orderId }) => {
    resting.delete(orderId)
    tell({ _tag: "Cancelled", orderId, filled })
  }

  const place = (command) => {
    const { orderId, timeInForce } = command
    if (oneIn(12)) return tell({ _tag: "Rejected", orderId, reason: "no" })
    const order = { ...command, filled: 0 }
    resting.set(orderId, order)
    tell({ _tag: "Accepted", orderId })
    if (timeInForce !== "postOnly" && oneIn(5)) fill(order, order.size)
    else if (timeInForce === "ioc" || timeInForce === "fok") remove(order)
  }

  const change = ({ _tag, orderId, price, requestId, size }) => {
    const order = resting.get(orderId)
    const failure = { _tag: "RequestFailed", orderId, request: _tag.toLowerCase(), requestId, reason: "no" }
    if (order === undefined) return tell({ ...failure, outcome: "notFound" })
    if (oneIn(12)) return tell({ ...failure, outcome: "refused" })
    if (_tag === "Cancel" || size <= order.filled) return remove(order)
    Object.assign(order, { price, size })
    tell({ _tag: "Amended", orderId, requestId, price, size })
  }

  const receive = (command) => {
    if (lossy && nowUs < silentAtUs && oneIn(command._tag === "CancelAll" ? 4 : 100)) return
    if (nowUs < silentAtUs && oneIn(80)) tell({ _tag: "RateLimited", venue: spec.name, retryAfterUs: roll(900_000) })
    if (command._tag === "New") place(command)
    else if (command._tag === "CancelAll") resting.forEach(remove)
    else if (command._tag !== "Reconcile") change(command)
    else {
      tell({
        _tag: "Account",
        venue: spec.name,
        answers: command.timeUs,
        openOrders: [...resting.values()].map(({ instrument, orderId, price, size }) => ({
          orderId,
          instrument,
          price,
          size
        })),
        fills: [...fills],
        positions: Object.entries(positions).map(([instrument, size]) => ({ instrument, size }))
      })
    }
  }

  for (let timeUs = 0; timeUs <= silentAtUs; timeUs += 100_000) {
    const bid = 10 ** priceScale / 2 + tick * roll(3)
    const levels = Levels.make({ bids: [[bid, 1000]], asks: [[bid + 2 * tick, 1000]] })
    announce(timeUs, { _tag: "Book", exchangeTimeUs: timeUs, instrument: quoted, snapshot: true, levels })
    at(timeUs + roll(100_000), () => {
      const order = oneIn(3) ? pick(...resting.values()) : undefined
      const unit = 10 ** spec.instruments[0].sizeScale
      if (order !== undefined) fill(order, Math.min(order.size - order.filled, unit * pick(1, 2, 100)))
    })
  }
  at(
    endUs,
    () => ((ended = true), { _tag: "Mark", timeUs: endUs, exchangeTimeUs: endUs, instrument: quoted, price: "1" }),
    1
  )

  const venue = {
    specs: [spec],
    next: (untilUs: number) => {
      while (timeline[0]?.atUs <= untilUs) {
        const { action, atUs } = timeline.shift()
        nowUs = atUs
        const event = action()
        if (event !== undefined) return event
        onChange()
      }
    },
    nextAtUs: () => timeline[0]?.atUs ?? Infinity,
    ended: () => ended,
    send: (commands) => {
      for (const command of commands) {
        arrivalUs = Math.max(arrivalUs, command.timeUs + 1000 * (1 + roll(60)))
        at(arrivalUs, () => void receive(command))
      }
    },
    wait: Effect.never,
    advance: TestClock.adjust("100 seconds")
  }

  return { venue, resting, positions, announce }
}
