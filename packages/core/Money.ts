/** An exact amount of the quote currency: a `bigint` count of 10^-18. Add and compare with the usual operators. */
import * as Schema from "effect/Schema"
import * as SchemaGetter from "effect/SchemaGetter"
import * as Decimal from "./Decimal.ts"

/** The decimals that money keeps. An instrument's price and size scales may add up to this at most. */
export const scale = 18

/** Reads a decimal such as `"12.5"`. Throws a `DecimalError`. */
export const parse = (text: string): Money => Decimal.parseBig(text, scale)

/** Writes money as a decimal, with every digit. */
export const format = (money: Money): string => Decimal.format(money, scale)

/** The nearest float, for charts and signals. */
export const toNumber = (money: Money): number => Number(money) / 1e18

/** The Schema of money, encoded as a decimal. */
export const Money: Schema.Codec<bigint, string> = Schema.String.check(
  Schema.isPattern(/^-?\d{1,40}(\.\d{1,18})?$/, { expected: "a decimal with at most 18 decimals" })
).pipe(
  Schema.decodeTo(Schema.BigInt, { decode: SchemaGetter.transform(parse), encode: SchemaGetter.transform(format) })
)
export type Money = bigint

const powers = Array.from({ length: scale + 1 }, (_, exponent) => 10n ** BigInt(exponent))

/** Price times size, exactly. */
export const notional = (
  instrument: { readonly priceScale: number; readonly sizeScale: number },
  price: number,
  size: number
): Money => {
  const product = price * size
  const units = Number.isSafeInteger(product) ? BigInt(product) : BigInt(price) * BigInt(size)
  return units * powers[scale - instrument.priceScale - instrument.sizeScale]
}
