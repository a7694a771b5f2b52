/**
 * Decimal text, the form in which people write and read every amount.
 *
 * Text becomes a scaled integer digit by digit, never through a float.
 */
import * as Schema from "effect/Schema"
import * as SchemaGetter from "effect/SchemaGetter"

/** A text that is no decimal, or that does not fit the scale it is read at. */
export class DecimalError extends Schema.TaggedError<DecimalError>()("DecimalError", { message: Schema.String }) {}

const pattern = /^([+-]?)(?=\.?\d)(\d{0,60})(?:\.(\d{0,60}))?(?:[eE]([+-]?\d{1,2}))?$/

const Text = Schema.String.check(Schema.isPattern(pattern, { expected: "a decimal such as 0.25" }))

/** A decimal in settings or parameters: written as `"0.25"` or `0.25`, kept as text. */
export const Decimal = Schema.Union([Schema.String, Schema.Finite]).pipe(
  Schema.decodeTo(Text, { decode: SchemaGetter.transform(String), encode: SchemaGetter.passthroughSubtype() })
)

/** A `Decimal` of zero or more. */
export const NonNegative = Decimal.check(
  Schema.makeFilter((text) => Number(text) >= 0, { expected: "a decimal of zero or more" })
)

/** What to do with digits beyond the scale: refuse them, or cut them off towards zero. */
export type Excess = "refuse" | "truncate"

/** Reads `text` as a count of 10^-scale. Throws a `DecimalError`. */
export const parseBig = (text: string, scale: number, excess: Excess = "refuse"): bigint => {
  const match = pattern.exec(text)
  if (match === null) throw new DecimalError({ message: `${JSON.stringify(text.slice(0, 40))} is not a decimal` })
  const [, sign, whole, fraction = "", exponent = "0"] = match
  const digits = BigInt(`${sign}${whole}${fraction}`)
  const shift = scale + Number(exponent) - fraction.length
  if (shift >= 0) return digits * 10n ** BigInt(shift)
  const divisor = 10n ** BigInt(-shift)
  if (excess === "refuse" && digits % divisor !== 0n) {
    throw new DecimalError({ message: `${text} has more than ${scale} decimals` })
  }
  return digits / divisor
}

const powers = Array.from({ length: 16 }, (_, exponent) => 10 ** exponent)

/** Reads plain digits with at most one point, which is nearly all market data. Gives -1 for anything else. */
const parsePlain = (text: string, scale: number): number => {
  let units = 0
  let point = -1
  for (let i = 0; i < text.length; i++) {
    const digit = text.charCodeAt(i) - 48
    if (digit >= 0 && digit <= 9) units = units * 10 + digit
    else if (digit === -2 && point < 0 && i > 0) point = i
    else return -1
  }
  const shift = point < 0 ? scale : scale - (text.length - 1 - point)
  if (text.length === 0 || shift < 0 || shift >= powers.length) return -1
  units *= powers[shift]
  return units <= Number.MAX_SAFE_INTEGER ? units : -1
}

/** Like `parseBig`, for values that fit a safe integer. Throws a `DecimalError`. */
export const parse = (text: string, scale: number, excess: Excess = "refuse"): number => {
  const plain = parsePlain(text, scale)
  if (plain >= 0) return plain
  const units = Number(parseBig(text, scale, excess))
  if (!Number.isSafeInteger(units)) throw new DecimalError({ message: `${text} is too large for ${scale} decimals` })
  return units
}

/** Writes a count of 10^-scale as the shortest decimal. */
export const format = (units: number | bigint, scale: number): string => {
  const digits = String(units < 0 ? -units : units).padStart(scale + 1, "0")
  const point = digits.length - scale
  let end = digits.length
  while (end > point && digits.charCodeAt(end - 1) === 48) end--
  return `${units < 0 ? "-" : ""}${digits.slice(0, point)}${end > point ? "." : ""}${digits.slice(point, end)}`
}
