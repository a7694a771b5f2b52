/** A quantity: an integer at its instrument's `sizeScale`. Positions are signed sizes. */
import * as Schema from "effect/Schema"
import * as Decimal from "./Decimal.ts"

/** The Schema of a size. */
export const Size = Schema.Int.pipe(Schema.brand("escapement/Size"))
export type Size = typeof Size.Type

interface Scaled {
  readonly sizeScale: number
}

/** No quantity. */
export const zero = 0 as Size

/** Reads a decimal such as `"0.002"`. Throws a `DecimalError` if it does not fit the instrument. */
export const parse = (instrument: Scaled, text: string): Size => Decimal.parse(text, instrument.sizeScale) as Size

/** Writes a size as a decimal. */
export const format = (instrument: Scaled, size: number): string => Decimal.format(size, instrument.sizeScale)

/** The most whole lots in `value`, which is in size units and may be fractional. */
export const floor = (value: number, lot: Size): Size => (Math.floor(value / lot) * lot) as Size

/** The fewest whole lots that cover `value`, which is in size units and may be fractional. */
export const ceil = (value: number, lot: Size): Size => (Math.ceil(value / lot) * lot) as Size
