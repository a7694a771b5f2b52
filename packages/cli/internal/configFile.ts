/** Reads a JSON, YAML or TOML file as editors save it, and keeps every digit of its numbers. */
import * as Effect from "effect/Effect"
import * as Json5 from "effect/encoding/Json5"
import * as Toml from "effect/encoding/Toml"
import * as Yaml from "effect/encoding/Yaml"
import * as Predicate from "effect/Predicate"
import * as Result from "effect/Result"
import { createReadStream } from "node:fs"
import { extname } from "node:path"
import { buffer } from "node:stream/consumers"
import * as Failure from "../Failure.ts"

const maxBytes = 1 << 20
const maxDepth = 32
/** YAML aliases can make a small file hold a vast value. */
const maxValues = 200_000

type Parser = (text: string) => Result.Result<unknown, { readonly message: string }>

const parsers: Record<string, Parser | undefined> = {
  ".json": Json5.parse,
  ".jsonc": Json5.parse,
  ".json5": Json5.parse,
  ".yaml": Yaml.parse,
  ".yml": Yaml.parse,
  ".toml": Toml.parse
}

/** For a name such as `/dev/stdin` or `settings.txt`. */
const sniff = (text: string): Parser => {
  const first = /^[ \t]*[^\s#].*/m.exec(text)?.[0].trim() ?? ""
  return /^[{/]/.test(first) ? Json5.parse : /^(\[|[\w."-]+\s*=)/.test(first) ? Toml.parse : Yaml.parse
}

/** Settings begin with an ASCII character, so a zero among the first two bytes shows UTF-16 without its mark. */
const decode = (bytes: Buffer): string => {
  const little = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0
  const big = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0
  const text = new TextDecoder(little ? "utf-16le" : big ? "utf-16be" : "utf-8").decode(bytes)
  return text.replace(/^\uFEFF+/, "").replace(/\r\n?/g, "\n")
}

/** Undoes what copying from a web page or a chat adds: a code fence around it all, and no-break spaces outside quotes. */
const unpaste = (text: string): string =>
  (text.startsWith("```") ? text.replace(/^```\w*$/gm, "") : text).replace(/"[^"\n]*"|'[^'\n]*'|\u00A0/g, (match) =>
    match === "\u00A0" ? " " : match
  )

const bareNumber = /(?<![\w."'+-])[+-]?(?:\d[\d_]*(?:\.[\d_]*)?|\.\d+)(?:[eE][+-]?\d+)?(?![\w."'])/g

/** The significant digits of a number as it is written. */
const digitsOf = (token: string): string => token.replace(/[eE].*|\D/g, "").replace(/^0+|0+$/g, "")

/** The parsers give floats. This finds the text of each one again, and gives that where the float has lost digits. */
const exactNumbers = (text: string): ((value: number) => number | string) => {
  const written = new Map<number, Map<string, string>>()
  for (const [match] of text.matchAll(bareNumber)) {
    const token = match.replaceAll("_", "")
    written.set(Number(token), (written.get(Number(token)) ?? new Map<string, string>()).set(digitsOf(token), token))
  }
  return (value) => {
    const [token, other] = written.get(value)?.values() ?? []
    if (other !== undefined) throw new Error(`${token} and ${other} are too long to tell apart. Put them in quotes.`)
    if (token === undefined) return value
    return digitsOf(token) === digitsOf(String(value)) && Math.abs(value) < 1e21 ? value : token
  }
}

const parse = (path: string, bytes: Buffer): Record<string, unknown> => {
  if (bytes.length > maxBytes) throw new Error("it is larger than 1 MiB, the limit for settings.")
  const text = unpaste(decode(bytes))
  if (text.trim() === "") throw new Error("it is empty.")
  const exact = exactNumbers(text)
  let values = 0
  const checked = (name: string): string => {
    if (name.includes("\uFFFD")) throw new Error(`${JSON.stringify(name)} is not UTF-8. Save the file as UTF-8.`)
    return name
  }
  const restore = (value: unknown, depth: number): unknown => {
    if (depth > maxDepth) throw new Error(`it is nested more than ${maxDepth} deep.`)
    if (++values > maxValues) throw new Error(`it holds more than ${maxValues} values.`)
    if (Predicate.isNumber(value)) return exact(value)
    if (Predicate.isString(value)) return checked(value)
    if (Predicate.isDate(value)) return value.toISOString()
    if (Array.isArray(value)) return value.map((item) => restore(item, depth + 1))
    if (!Predicate.isObject(value)) return value
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [checked(key), restore(item, depth + 1)]))
  }
  const settings = restore(Result.getOrThrow((parsers[extname(path).toLowerCase()] ?? sniff(text))(text)), 0)
  if (!Predicate.isObject(settings)) throw new Error("it holds no names with values, in JSON, YAML or TOML.")
  return settings
}

/** The settings in a file, unchecked. */
export const read = (path: string): Effect.Effect<Record<string, unknown>, Failure.UsageError> =>
  Effect.tryPromise({
    try: async () => parse(path, await buffer(createReadStream(path, { end: maxBytes }))),
    catch: Failure.usage(`Cannot read ${path}`)
  })
