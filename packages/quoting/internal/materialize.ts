/** From a wanted leg to the order that should rest for it. */
import { Instrument, type Order, type Price, Size, type View } from "escapement/core"
import type { Leg } from "../Quote.ts"

export interface Target {
  readonly instrument: string
  readonly side: Order.Side
  readonly price: Price.Price
  readonly size: Size.Size
}

/**
 * On a binary market, inventory is sold first: to buy YES is to sell NO while NO is held, and to sell YES is to buy NO
 * while no YES is. What the leg's own key has reserved counts as free, so a resting order does not crowd itself out.
 */
export const materialize = (market: View.Market, side: Order.Side, leg: Leg, key: string): Target | undefined => {
  const { complement: no, instrument } = market
  if (!market.tradable || leg.size === 0) return undefined
  if (no === undefined) return { instrument: instrument.id, side, price: leg.price, size: leg.size }

  const [toSell, toBuy] = side === "buy" ? [no, market] : [market, no]
  const { lot, minSize } = instrument
  const least = Math.max(minSize, lot)
  const sells = Size.floor(toSell.held(key), lot) >= least
  const token = sells ? toSell : toBuy
  const room = Size.floor(token.room(sells ? "sell" : "buy", key), lot)
  if (room < least) return undefined
  return {
    instrument: token.instrument.id,
    side: sells ? "sell" : "buy",
    price: token === no ? Instrument.mirror(instrument, leg.price) : leg.price,
    size: leg.size < room ? leg.size : room
  }
}
