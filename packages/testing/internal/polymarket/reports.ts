/** The account's orders and trades, and how the venue writes them. */
import type { Event, Order, Price, Size } from "escapement/core"
import { credentials } from "./auth.ts"
import { digestOf, type Listing, one, priceText, sizeText } from "./listing.ts"

export interface Placed {
  readonly hash: string
  readonly listing: Listing
  readonly maker: string
  readonly token: string
  readonly side: Order.Side
  readonly price: Price.Price
  readonly size: Size.Size
  /** What an immediate buy spends, in millionths. */
  readonly budget: number | undefined
  readonly type: "GTC" | "GTD" | "FOK" | "FAK"
  readonly postOnly: boolean
  readonly expiresAtUs: number
  readonly createdUs: number
  filled: number
  status: "DELAYED" | "LIVE" | "MATCHED" | "CANCELED"
}

export interface Trade {
  readonly id: string
  /** One order's fills as a taker, or those of all the orders that one taker met. */
  readonly parts: ReadonlyArray<{ readonly order: Placed; readonly fill: Event.Fill }>
  readonly matchedUs: number
  status: "MATCHED" | "MINED" | "CONFIRMED" | "FAILED"
}

const seconds = (timeUs: number): number => Math.floor(timeUs / 1e6)
const opposite = (side: Order.Side): Order.Side => (side === "buy" ? "sell" : "buy")
const stranger = { owner: "11111111-1111-4111-8111-111111111111", maker_address: `0x${"11".repeat(20)}` }

const termsOf = (
  listing: Listing,
  token: string,
  side: Order.Side,
  price: number
): Record<"asset_id" | "outcome" | "side" | "price", string> => ({
  asset_id: token,
  outcome: token === listing.yes ? "Yes" : "No",
  side: side.toUpperCase(),
  price: priceText(price)
})

/** The terms of an order that meets this one: the other side of its token, or the same side of the other. */
const counterOf = ({ listing, side, token }: Placed, price: number, onToken: string): ReturnType<typeof termsOf> =>
  onToken === token ? termsOf(listing, token, opposite(side), price) : termsOf(listing, onToken, side, one - price)

export const orderJson = (order: Placed): object => ({
  id: order.hash,
  status: order.status,
  owner: credentials.apiKey,
  maker_address: order.maker,
  market: order.listing.id,
  ...termsOf(order.listing, order.token, order.side, order.price),
  original_size: sizeText(order.budget ?? order.size),
  size_matched: sizeText(order.filled),
  expiration: String(order.type === "GTD" ? seconds(order.expiresAtUs) + 60 : 0),
  order_type: order.type,
  associate_trades: [],
  created_at: seconds(order.createdUs)
})

/** The top level is the taker's. When we are the maker, that is someone who trades YES and meets a third party too. */
export const tradeJson = ({
  id,
  matchedUs,
  parts,
  status
}: Trade): { readonly id: string; readonly market: string; readonly asset_id: string } => {
  const [{ fill: first, order }] = parts
  const { listing } = order
  const isTaker = first.liquidity === "taker"
  const ours = { owner: credentials.apiKey, maker_address: order.maker }
  const others = (index: number, size: number): object => ({
    order_id: `0x${digestOf(`${id} ${index}`)}`,
    ...stranger,
    matched_amount: sizeText(size),
    fee_rate_bps: ""
  })
  const thirdSize = isTaker ? 0 : 7_000_000
  const makers = isTaker
    ? parts.map(({ fill }, index) => ({
        ...others(index, fill.size),
        ...counterOf(order, fill.price, index % 2 === 0 ? listing.no : listing.yes)
      }))
    : [
        { ...others(0, thirdSize), ...termsOf(listing, order.token, order.side, order.price) },
        ...parts.map(({ fill, order }) => ({
          ...others(0, fill.size),
          ...ours,
          order_id: order.hash,
          ...termsOf(listing, order.token, order.side, fill.price)
        }))
      ]
  const trade = {
    id,
    taker_order_id: isTaker ? order.hash : `0x${digestOf(id)}`,
    market: listing.id,
    ...(isTaker ? termsOf(listing, order.token, order.side, first.price) : counterOf(order, first.price, listing.yes)),
    size: sizeText(parts.reduce((sum, { fill }) => sum + fill.size, thirdSize)),
    fee_rate_bps: "0",
    status,
    match_time: String(seconds(matchedUs)),
    last_update: String(seconds(matchedUs)),
    bucket_index: 0,
    owner: ours.owner,
    maker_address: isTaker ? ours.maker_address : stranger.maker_address,
    maker_orders: makers,
    transaction_hash: status === "MINED" || status === "CONFIRMED" ? `0x${digestOf(`transaction ${id}`)}` : "",
    trader_side: isTaker ? "TAKER" : "MAKER"
  }
  return trade
}
