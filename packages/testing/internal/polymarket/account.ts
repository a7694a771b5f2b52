/** The one account: the simulator's exchange, and what the venue would say of it. */
import { randomUUID } from "node:crypto"
import { type Command, type Event, Money, VenueSpec } from "escapement/core"
import { Exchange } from "escapement/sim"
import type { Options } from "../../PolymarketStandIn.ts"
import { instrumentsOf, type Listing, one, takerRate, venue } from "./listing.ts"
import { orderJson, type Placed, type Trade, tradeJson } from "./reports.ts"

/** Older orders and trades are forgotten. */
const remembered = 20_000

/** How long the venue's copy of a balance lags, unless it is refreshed. */
const lagUs = 30e6

const longestSettleMs = 3_600_000

const remember = <A>(map: Map<string, A>, key: string, value: A): void => {
  if (map.set(key, value).size > remembered) map.delete(map.keys().next().value!)
}

export class Account {
  readonly exchange: Exchange.Exchange
  /** Those that rest, or are being delayed. */
  readonly open = new Map<string, Placed>()
  readonly ended = new Map<string, Placed>()
  readonly trades = new Map<string, Trade>()
  private readonly options: Options
  private readonly nowUs: () => number
  private readonly tell: (frame: object) => void
  private readonly events: Array<Event.Execution> = []
  /** By the exchange's own trade id. */
  private readonly byFill = new Map<string, Trade>()
  /** Shares that have settled and that the venue has not noticed, by token. */
  private readonly unnoticed = new Map<string, { readonly size: number; readonly untilUs: number }>()

  constructor(listings: ReadonlyArray<Listing>, options: Options, nowUs: () => number, tell: (frame: object) => void) {
    const { collateral = "10000", settleMs = 2000 } = options
    this.options = options
    this.nowUs = nowUs
    this.tell = tell
    this.exchange = Exchange.make({
      spec: VenueSpec.make({
        name: venue,
        instruments: listings.flatMap(instrumentsOf),
        canAmend: false,
        fees: { maker: "0", taker: takerRate, basis: "variance" }
      }),
      settings: { binary: { collateral, settleMs: Math.max(1, settleMs ?? longestSettleMs) } },
      emit: (event) => void this.events.push(event)
    })
  }

  apply(event: Event.Market): void {
    this.exchange.apply(event, this.nowUs())
    this.report()
  }

  /** Lets time pass, for settlements, delays and expiries. */
  advance(): void {
    const nowUs = this.nowUs()
    this.exchange.advance(nowUs)
    this.report()
    for (const order of this.open.values()) {
      if (order.status === "LIVE" && order.expiresAtUs <= nowUs) this.cancel(order.hash)
      if (order.status !== "DELAYED" || nowUs < order.createdUs + (this.options.takerDelayMs ?? 0) * 1000) continue
      if (typeof this.match(order) === "string") this.close(order, "CANCELED")
    }
  }

  /** Gives the trades that the order made at once, or the reason for refusing it. */
  place(order: Placed): ReadonlyArray<Trade> | string {
    if (this.open.has(order.hash) || this.ended.has(order.hash)) return `order ${order.hash} is invalid. Duplicated.`
    if (order.side === "sell" && order.size > this.balance(order.token)) return "not enough balance / allowance"
    this.open.set(order.hash, order)
    if (this.options.takerDelayMs && !order.postOnly && this.crosses(order)) return []
    const result = this.match(order)
    if (typeof result === "string") this.open.delete(order.hash)
    return result
  }

  /** Gives the reason if it cannot be cancelled. */
  cancel(hash: string): string | undefined {
    const order = this.open.get(hash)
    if (order === undefined) return "order can't be found - already canceled or matched"
    if (order.status === "DELAYED") return "order is pending a match and cannot be canceled yet"
    this.exchange.submit({ _tag: "Cancel", ...this.termsOf(order) })
    this.report()
    return undefined
  }

  settle(tradeId: string, outcome: "confirmed" | "failed"): void {
    const trade = this.trades.get(tradeId)
    if (trade === undefined) throw new Error(`The stand-in has no trade ${tradeId}`)
    for (const { fill } of trade.parts) this.exchange.settle(fill, outcome)
    this.report()
  }

  /** What the venue believes to be on the chain, in millionths: of a token, or else of cash. */
  balance(token?: string): number {
    const pending = [...this.trades.values()].flatMap(({ parts, status }) => (status === "MATCHED" ? parts : []))
    if (token === undefined) {
      const spent = pending.reduce((sum, { fill }) => {
        const value = Money.notional({ priceScale: 4, sizeScale: 6 }, fill.price, fill.size)
        return sum + (fill.side === "buy" ? value : -value) + fill.fee
      }, 0n)
      return Number((this.exchange.balance().collateral! + spent) / 10n ** 12n)
    }
    return pending
      .filter(({ fill }) => fill.instrument === token)
      .reduce(
        (left, { fill }) => left + (fill.side === "buy" ? -fill.size : fill.size),
        this.exchange.position(token) - this.lagging(token)
      )
  }

  refresh(token: string): void {
    this.unnoticed.delete(token)
  }

  private lagging(token: string): number {
    const lag = this.unnoticed.get(token)
    return lag !== undefined && lag.untilUs > this.nowUs() ? lag.size : 0
  }

  private crosses({ listing, price, side, token }: Placed): boolean {
    const { bestAsk = Infinity, bestBid = -Infinity } = this.exchange.book(listing.yes)!
    const inYes = token === listing.yes ? price : one - price
    return (token === listing.yes) === (side === "buy") ? inYes >= bestAsk : inYes <= bestBid
  }

  private termsOf({ hash, price, side, size, token }: Placed): Omit<Command.Cancel, "_tag"> {
    return { timeUs: this.nowUs(), venue, requestId: 0, orderId: hash, key: hash, instrument: token, side, price, size }
  }

  private match(order: Placed): ReadonlyArray<Trade> | string {
    const timeInForce =
      order.type === "FOK" ? "fok" : order.type === "FAK" ? "ioc" : order.postOnly ? "postOnly" : "gtc"
    this.exchange.advance(this.nowUs())
    this.report()
    this.exchange.submit({ _tag: "New", ...this.termsOf(order), timeInForce })
    const [answer] = this.events
    const metNothing = this.events.length === 2 && this.events[1]._tag === "Cancelled"
    if (answer._tag === "Rejected" || (metNothing && (timeInForce === "fok" || timeInForce === "ioc"))) {
      this.events.length = 0
      if (answer._tag === "Rejected") return answer.reason
      if (timeInForce === "fok") return "order couldn't be fully filled. FOK orders are fully filled or killed."
      return "no orders found to match with FAK order. FAK orders are partially filled or killed if no match is found."
    }
    order.status = "LIVE"
    if (timeInForce === "gtc" || timeInForce === "postOnly") this.tellOf(order, "PLACEMENT")
    return this.report()
  }

  /** Tells the user channel what the exchange has just done, and gives the new trades. */
  private report(): ReadonlyArray<Trade> {
    const events = this.events.splice(0)
    const matches = new Map<string, Array<Trade["parts"][number]>>()
    for (const fill of events.filter((event) => event._tag === "Fill")) {
      const order = this.open.get(fill.orderId)!
      const key = fill.liquidity === "taker" ? fill.orderId : fill.tradeId
      order.filled += fill.size
      matches.set(key, [...(matches.get(key) ?? []), { order, fill }])
    }
    const trades = Array.from(matches.values(), (parts): Trade => ({
      id: randomUUID(),
      parts,
      matchedUs: this.nowUs(),
      status: "MATCHED"
    }))
    const cancelled = new Set(
      events.flatMap((event) => (event._tag === "Cancelled" ? [this.open.get(event.orderId)!] : []))
    )
    // The order's update comes before its trade, and says as much.
    for (const order of new Set(trades.flatMap(({ parts }) => parts.map(({ order }) => order)))) {
      const isOver = order.filled >= order.size || (this.options.engine !== "classic" && cancelled.delete(order))
      if (isOver) this.close(order, "MATCHED")
      else this.tellOf(order, "UPDATE")
    }
    for (const trade of trades) {
      remember(this.trades, trade.id, trade)
      for (const { fill } of trade.parts) remember(this.byFill, fill.tradeId, trade)
      this.restate(trade, "MATCHED")
    }
    for (const order of cancelled) this.close(order, "CANCELED")
    for (const event of events) if (event._tag === "FillSettled" || event._tag === "FillReversed") this.conclude(event)
    return trades
  }

  private conclude({ _tag, tradeId }: Event.FillSettled | Event.FillReversed): void {
    const trade = this.byFill.get(tradeId)
    const status = _tag === "FillSettled" ? "CONFIRMED" : "FAILED"
    if (trade === undefined || trade.status === status) return
    for (const { fill } of status === "CONFIRMED" ? trade.parts : []) {
      if (fill.side === "sell") continue
      this.unnoticed.set(fill.instrument, {
        size: this.lagging(fill.instrument) + fill.size,
        untilUs: this.nowUs() + lagUs
      })
    }
    if (status === "CONFIRMED" && this.options.engine === "classic") this.restate(trade, "MINED")
    this.restate(trade, status)
  }

  private restate(trade: Trade, status: Trade["status"]): void {
    trade.status = status
    this.tell({ ...tradeJson(trade), type: "TRADE", timestamp: this.timestamp(), event_type: "trade" })
  }

  private close(order: Placed, status: "MATCHED" | "CANCELED"): void {
    order.status = status
    this.open.delete(order.hash)
    remember(this.ended, order.hash, order)
    this.tellOf(order, status === "CANCELED" ? "CANCELLATION" : "UPDATE")
  }

  private tellOf(order: Placed, type: string): void {
    this.tell({ ...orderJson(order), type, timestamp: this.timestamp(), event_type: "order" })
  }

  private timestamp(): string {
    return String(Math.floor(this.nowUs() / 1000))
  }
}
