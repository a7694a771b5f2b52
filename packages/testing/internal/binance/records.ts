/** The stand-in's account: orders, trades, positions and income, and the venue's words for them. */
import { type Event, type Instrument, type Money, Size } from "escapement/core"
import { append, bnbMark, padded, type World } from "./world.ts"

export interface Order {
  readonly instrument: Instrument.Instrument
  readonly id: bigint
  readonly clientId: string
  readonly side: "buy" | "sell"
  readonly timeInForce: string
  readonly atMs: number
  price: number
  size: number
  filled: number
  status: "NEW" | "PARTIALLY_FILLED" | "FILLED" | "CANCELED" | "EXPIRED" | "EXPIRED_IN_MATCH"
}

export interface Trade extends Pick<Event.Fill, "price" | "size" | "liquidity"> {
  readonly id: number
  readonly order: Order
  readonly atMs: number
  readonly commission: string
  readonly commissionAsset: string
}

export interface AccountEvent {
  readonly e: string
  readonly [field: string]: unknown
}

const kept = 10_000
/** Past 2^53, as some of the venue's are. Each symbol counts from here, so ids repeat between symbols. */
const firstOrderId = 8_389_765_000_000_000_001n

const amount = (money: Money.Money): string => padded(Number(money / 10n ** 10n), 8)

export const isOpen = ({ status }: Order): boolean => status === "NEW" || status === "PARTIALLY_FILLED"

/** Replies have no average price. */
export const orderReply = ({ instrument: { id, priceScale, sizeScale }, ...order }: Order): object => ({
  orderId: order.id,
  symbol: id,
  status: order.status,
  clientOrderId: order.clientId,
  price: padded(order.price, priceScale),
  origQty: padded(order.size, sizeScale),
  executedQty: padded(order.filled, sizeScale),
  timeInForce: order.timeInForce,
  type: "LIMIT",
  side: order.side.toUpperCase(),
  positionSide: "BOTH",
  time: order.atMs
})

export const tradeReply = ({ atMs, commission, commissionAsset, id, liquidity, order, price, size }: Trade) => ({
  symbol: order.instrument.id,
  id,
  orderId: order.id,
  side: order.side.toUpperCase(),
  price: padded(price, order.instrument.priceScale),
  qty: padded(size, order.instrument.sizeScale),
  commission,
  commissionAsset,
  buyer: order.side === "buy",
  maker: liquidity === "maker",
  positionSide: "BOTH",
  time: atMs
})

export class Records {
  readonly trades: Array<Trade> = []
  readonly income: Array<{ symbol: string; time: number }> = []
  readonly positions = new Map<string, { size: number; entry: number }>()
  private readonly world: World
  private readonly orders: Array<Order> = []
  private readonly counts = new Map<string, bigint>()
  private serial = 9_000_000_000

  constructor(world: World) {
    this.world = world
  }

  open(terms: Pick<Order, "instrument" | "clientId" | "side" | "timeInForce" | "price" | "size">): Order {
    const count = this.counts.get(terms.instrument.id) ?? 0n
    this.counts.set(terms.instrument.id, count + 1n)
    return { ...terms, id: firstOrderId + count, atMs: this.world.nowMs(), filled: 0, status: "NEW" }
  }

  /** Keeps an order that has ended. */
  file(order: Order): void {
    append(this.orders, order, kept)
  }

  ended(matches: (order: Order) => boolean): Order | undefined {
    return this.orders.findLast(matches)
  }

  update(order: Order, x: string, extra: object = {}): AccountEvent {
    const { id: s, priceScale, sizeScale } = order.instrument
    const T = this.world.nowMs()
    const [p, q, z] = [padded(order.price, priceScale), padded(order.size, sizeScale), padded(order.filled, sizeScale)]
    const names = { s, c: order.clientId, i: order.id, S: order.side.toUpperCase(), o: "LIMIT", f: order.timeInForce }
    const o = { ...names, p, q, x, X: order.status, l: "0", L: "0", z, T, t: 0, m: false, ps: "BOTH", ...extra }
    return { e: "ORDER_TRADE_UPDATE", E: T, T, o }
  }

  /** Books a fill, and gives the events that tell of it. */
  fill(
    order: Order,
    { fee, liquidity, price, size }: Pick<Event.Fill, "fee" | "liquidity" | "price" | "size">
  ): Array<AccountEvent> {
    const { instrument } = order
    const { feesInBnb } = this.world.conditions
    const paid = { commission: amount(feesInBnb ? fee / bnbMark : fee), commissionAsset: feesInBnb ? "BNB" : "USDT" }
    const trade = { id: ++this.serial, order, atMs: this.world.nowMs(), price, size, liquidity, ...paid }
    append(this.trades, trade, kept)
    order.filled += size
    order.status = order.filled >= order.size ? "FILLED" : "PARTIALLY_FILLED"

    const before = this.positions.get(instrument.id) ?? { size: 0, entry: 0 }
    const change = order.side === "buy" ? size : -size
    const after = before.size + change
    const grown = (before.entry * before.size + price * change) / after
    const entry = after * before.size <= 0 ? price : change * after > 0 ? grown : before.entry
    this.positions.set(instrument.id, { size: after, entry })

    const { id: t, maker: m, price: L, qty: l, side: S, symbol: s, time: T } = tradeReply(trade)
    return [
      { e: "TRADE_LITE", E: T, T, s, c: order.clientId, i: order.id, S, L, l, t, m },
      { e: "ACCOUNT_UPDATE", E: T, T, a: { m: "ORDER", B: [], P: [{ s, pa: Size.format(instrument, after) }] } },
      this.update(order, "TRADE", { l, L, t, m, n: paid.commission, N: paid.commissionAsset })
    ]
  }

  fund(symbol: string, payment: Money.Money): AccountEvent {
    const time = this.world.nowMs()
    const income = amount(payment)
    const row = { symbol, incomeType: "FUNDING_FEE", income, asset: "USDT", time, tranId: ++this.serial, tradeId: "" }
    append(this.income, row, kept)
    return { e: "ACCOUNT_UPDATE", E: time, T: time, a: { m: "FUNDING_FEE", S: symbol, B: [{ a: "USDT", bc: income }] } }
  }
}
