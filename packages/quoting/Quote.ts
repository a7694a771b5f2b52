/** What a quoting strategy wants to rest in a market. Only the latest for each instrument counts. */
import * as Schema from "effect/Schema"
import { Price, Size } from "escapement/core"

/** One side of a quote. `size` is what should be open, whatever has filled before. */
export const Leg = Schema.Struct({ price: Price.Price, size: Size.Size })
export type Leg = typeof Leg.Type

/** The Schema of a quote. On a binary market it names the YES token, and is in YES prices. */
export const Quote = Schema.Struct({
  instrument: Schema.String,
  /** Off if left out. */
  bid: Schema.optional(Leg),
  /** Off if left out. */
  ask: Schema.optional(Leg),
  /** The reason of a STOP. */
  stop: Schema.optional(Schema.String)
})
export type Quote = typeof Quote.Type

/** Nothing should rest in this market. Others go on. */
export const off = (instrument: string): Quote => ({ instrument })

/** STOP: halts all trading, until the cooldown is over and this instrument has been given another quote. */
export const stop = (instrument: string, reason: string): Quote => ({ instrument, stop: reason })
