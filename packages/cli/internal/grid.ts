/** Reads `--grid`. */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"
import { Settings, type Strategy } from "escapement/core"
import { Simulation } from "escapement/sim"
import { Sweep } from "escapement/sweep"
import * as Config from "../Config.ts"
import * as Failure from "../Failure.ts"
import { coerce } from "./coerce.ts"

const number = String.raw`-?(?:\d+(?:\.\d+)?|\.\d+)(?:e[+-]?\d+)?`
const range = new RegExp(String.raw`^(${number})\.\.(${number})(?::(${number}))?$`, "i")

/** Splits at the commas that are outside quotes, brackets and braces. */
const items = (list: string): Array<string> => {
  const found = [""]
  let depth = 0
  for (const [token] of list.matchAll(/"(?:[^"\\]|\\.)*"|[^]/g)) {
    if (token === "[" || token === "{") depth++
    if (token === "]" || token === "}") depth--
    if (token === "," && depth <= 0) found.push("")
    else found[found.length - 1] += token
  }
  return found.map((item) => item.trim()).filter((item) => item !== "")
}

const expand = (item: string): Array<string> => {
  const [, from, to, step] = range.exec(item) ?? []
  return from === undefined ? [item] : Sweep.range(from, to, step).map(String)
}

/** The value in `filled` at the one place where `shape` has a `null`. */
const leaf = (shape: unknown, filled: unknown): unknown =>
  Predicate.isObject(shape) && Predicate.isObject(filled)
    ? leaf(Object.values(shape)[0], Object.values(filled)[0])
    : filled

/**
 * The grid and the shared settings, each value with the type that `--set` would give it, and a decimal as text. The
 * sweep checks them, since a shared setting may be whole only together with a swept one.
 */
export const parse = Effect.fnUntraced(function* (
  flags: ReadonlyArray<string>,
  shared: Config.Written,
  strategy: Strategy.Strategy
): Effect.fn.Return<Pick<Sweep.Options, "grid" | "settings">, Failure.UsageError> {
  const schema = Schema.Struct({ ...Settings.Settings.fields, strategy: strategy.params, sim: Simulation.Settings })
  const ast = SchemaAST.toEncoded(schema.ast)
  const typed = (path: string, text: string): Schema.Json => {
    const fit = (value: unknown): unknown =>
      leaf(Config.assign({}, path, null), coerce(ast, Config.assign({}, path, value)))
    const value = fit(Config.parseValue(text))
    // Only a setting that takes text turns `true` into text.
    return (Predicate.isNumber(value) && fit(true) === "true" ? text : value) as Schema.Json
  }
  const grid = new Map<string, ReadonlyArray<Schema.Json>>()
  for (const flag of flags) {
    const [, path, list] = /^([^=.\s][^=]{0,400}?)\s*=(.*)$/s.exec(flag.trim()) ?? []
    if (path === undefined) {
      const message = `--grid takes path=a,b,c or path=from..to:step, such as risk.maxPosition=1,2, not "${flag.slice(0, 80)}".`
      return yield* new Failure.UsageError({ message })
    }
    if (grid.has(path)) return yield* new Failure.UsageError({ message: `--grid names ${path} twice.` })
    const texts = yield* Effect.try({
      try: () => items(list).flatMap(expand),
      catch: Failure.usage(`Bad --grid ${path}`)
    })
    grid.set(
      path,
      texts.map((text) => typed(path, text))
    )
  }
  return { grid: Object.fromEntries(grid), settings: coerce(ast, shared) as Schema.JsonObject }
})
