/** A price: an integer at its instrument's `priceScale`. It is no tick count, since a tick can change in mid-run. */
import * as Schema from "effect/Schema"
import * as Decimal from "./Decimal.ts"

/** The Schema of a price. */
export const Price = Schema.Int.pipe(Schema.brand("escapement/Price"))
export type Price = typeof Price.Type

interface Scaled {
  readonly priceScale: number
}

/** Reads a decimal such as `"100.5"`. Throws a `DecimalError` if it does not fit the instrument. */
export const parse = (instrument: Scaled, text: string): Price => Decimal.parse(text, instrument.priceScale) as Price

/** Writes a price as a decimal. */
export const format = (instrument: Scaled, price: number): string => Decimal.format(price, instrument.priceScale)

/** The nearest price on the tick at or below `value`, which is in price units and may be fractional. */
export const floor = (value: number, tick: Price): Price => (Math.floor(value / tick) * tick) as Price

/** The nearest price on the tick at or above `value`, which is in price units and may be fractional. */
export const ceil = (value: number, tick: Price): Price => (Math.ceil(value / tick) * tick) as Price
