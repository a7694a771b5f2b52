/**
 * The price levels of one book message.
 *
 * They are a window on two columns, which many messages may share, so that a reader allocates nothing per level and a
 * tape is read in place. Nobody writes to a window once it is made.
 */
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import * as SchemaGetter from "effect/SchemaGetter"
import { Price } from "./Price.ts"
import { Size } from "./Size.ts"

/** Bids are rows `start` to `split`, asks rows `split` to `end`, in any order. A size of zero deletes its level. */
export interface Levels {
  readonly prices: Float64Array
  readonly sizes: Float64Array
  readonly start: number
  readonly split: number
  readonly end: number
}

/** A price and the total size at it. */
export type Level = readonly [price: Price, size: Size]

/** Levels as two lists. */
export interface Sides {
  readonly bids: ReadonlyArray<Level>
  readonly asks: ReadonlyArray<Level>
}

/** Packs two lists of levels. */
export const make = ({ asks, bids }: Sides): Levels => {
  const end = bids.length + asks.length
  const prices = new Float64Array(end)
  const sizes = new Float64Array(end)
  for (let row = 0; row < end; row++) {
    const level = row < bids.length ? bids[row] : asks[row - bids.length]
    prices[row] = level[0]
    sizes[row] = level[1]
  }
  return { prices, sizes, start: 0, split: bids.length, end }
}

/** Unpacks levels into two lists. */
export const toSides = (self: Levels): Sides => {
  const rows = (from: number, to: number): Array<Level> => {
    const levels: Array<Level> = []
    for (let row = from; row < to; row++) levels.push([self.prices[row] as Price, self.sizes[row] as Size])
    return levels
  }
  return { bids: rows(self.start, self.split), asks: rows(self.split, self.end) }
}

const List = Schema.Array(Schema.Tuple([Price, Size]))

const isLevels = (input: unknown): input is Levels =>
  Predicate.hasProperty(input, "prices") && input.prices instanceof Float64Array

/** The Schema of levels, encoded as two lists. */
export const Levels = Schema.Struct({ bids: List, asks: List }).pipe(
  Schema.decodeTo(Schema.declare(isLevels), {
    decode: SchemaGetter.transform(make),
    encode: SchemaGetter.transform(toSides)
  })
)
