/** What a strategy wants done with a logical order key. Risk judges it, and execution control times it. */
import * as Schema from "effect/Schema"
import { Side, TimeInForce } from "./Order.ts"
import { Price } from "./Price.ts"
import { Size } from "./Size.ts"

/** Place an order on a free key. */
export const New = Schema.TaggedStruct("New", {
  key: Schema.String,
  instrument: Schema.String,
  side: Side,
  price: Price,
  size: Size,
  timeInForce: TimeInForce
})
export type New = typeof New.Type

/** Give the key's order new terms. `size` is the new total, fills included, so a racing fill cannot overfill it. */
export const Replace = Schema.TaggedStruct("Replace", { key: Schema.String, price: Price, size: Size })
export type Replace = typeof Replace.Type

/** Cancel the key's order, sent or not. */
export const Cancel = Schema.TaggedStruct("Cancel", { key: Schema.String })
export type Cancel = typeof Cancel.Type

/** The Schema of an intent. */
export const Intent = Schema.Union([New, Replace, Cancel])
export type Intent = typeof Intent.Type

/** A NEW intent, good until cancelled unless it says otherwise. */
export const place = (options: Omit<New, "_tag" | "timeInForce"> & { readonly timeInForce?: TimeInForce }): New => ({
  _tag: "New",
  key: options.key,
  instrument: options.instrument,
  side: options.side,
  price: options.price,
  size: options.size,
  timeInForce: options.timeInForce ?? "gtc"
})

/** A REPLACE intent. */
export const replace = ({ key, price, size }: Omit<Replace, "_tag">): Replace => ({ _tag: "Replace", key, price, size })

/** A CANCEL intent. */
export const cancel = (key: string): Cancel => ({ _tag: "Cancel", key })
