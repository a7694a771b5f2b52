/** The status view's picture of a run, as lines of text. */
import { Money, type Order, Price, Size, type View } from "escapement/core"
import * as Output from "../Output.ts"

const none = "–"

const level = ({ instrument }: View.Market, price: number, size: number): string =>
  `${Size.format(instrument, size)} @ ${Price.format(instrument, price)}`

const top = (market: View.Market, side: Order.Side): string => {
  const price = side === "buy" ? market.book.bestBid : market.book.bestAsk
  return price === undefined ? none : level(market, price, market.book.sizeAt(side, price))
}

/** Our best order on a side. A mark shows that it is not simply resting, and a count that there are more. */
const quote = (market: View.Market, orders: ReadonlyArray<Order.Order>, side: Order.Side): string => {
  const [best, ...rest] = orders
    .filter((order) => order.side === side)
    .toSorted((a, b) => (side === "buy" ? b.price - a.price : a.price - b.price))
  if (best === undefined) return none
  const mark = best.unknown ? "?" : best.inflight !== undefined || best.cancelling ? "*" : ""
  return `${mark}${level(market, best.price, best.size - best.filled)}${rest.length > 0 ? ` +${rest.length}` : ""}`
}

const money = (value: Money.Money): string => Output.amount(Money.toNumber(value))

const stateOf = ({ halt, nowUs }: View.View): string => {
  if (halt === undefined) return "TRADING"
  const causes = halt.causes.map(({ cause, detail }) => `${cause}: ${detail}`).join("; ")
  return `HALTED for ${Output.duration(nowUs - halt.sinceUs)}: ${causes === "" ? `cooling down after ${halt.cause}` : causes}`
}

/** The state line, the totals, and two lines for each market: the book's top, and our quotes under it. */
export const render = (view: View.View, totals: { readonly fills: number; readonly halts: string }): Array<string> => {
  const orders = view.orders()
  const rows = view.markets.flatMap((market) => {
    const { account, instrument } = market
    const own = orders.filter((order) => order.instrument === instrument.id)
    const pnl = account.realised + account.unrealised - account.fees + account.funding
    return [
      [
        Output.shorten(Output.nameOf({ ...instrument, ...instrument.binary }), 22),
        top(market, "buy"),
        top(market, "sell"),
        Size.format(instrument, account.position),
        money(pnl)
      ],
      ["  ours", quote(market, own, "buy"), quote(market, own, "sell")]
    ]
  })
  // Least widths keep the columns still while the numbers change.
  const head = ["Market", "Bid".padStart(17), "Ask".padStart(17), "Position", "PnL".padStart(8)]
  return [
    stateOf(view),
    `PnL ${money(view.pnl())}   Fills ${Output.count(totals.fills)}   Open orders ${orders.length}   Queued ${view.queue().length}   Halts ${totals.halts}`,
    "",
    ...Output.table([head, ...rows], "lrrrr")
  ]
}
