/** From a grid to the settings of each run. */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import * as Random from "effect/Random"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { Settings, type Strategy } from "escapement/core"
import { Simulation } from "escapement/sim"
import type { Grid, Options, Params } from "../Sweep.ts"

export const mostRuns = 100_000

export const refuse = (message: string): Effect.Effect<never, Settings.SettingsError> =>
  Effect.fail(new Settings.SettingsError({ message }))

/** The grid, with a value that is listed twice taken once. */
export const distinct = (grid: Grid): Grid =>
  Object.fromEntries(
    Object.entries(grid).map(([path, values]) => [
      path,
      [...new Map(values.map((each) => [JSON.stringify(each), each])).values()]
    ])
  )

/** Every point, with the last setting changing fastest; or a sample, which a larger one with the same seed extends. */
export const pointsOf = Effect.fnUntraced(function* (
  grid: Grid,
  { samples = Infinity, seed = 1 }: Pick<Options, "samples" | "seed">
): Effect.fn.Return<ReadonlyArray<Params>, Settings.SettingsError> {
  const axes = Object.entries(grid)
  if (axes.length === 0) return yield* refuse("A sweep needs a grid: at least one setting, and its values.")
  for (const [path, values] of axes) {
    if (values.length === 0) return yield* refuse(`The grid has no value for "${path}".`)
    if (/^(data|journal|binance|polymarket)(\.|$)/.test(path)) {
      return yield* refuse(`"${path}" cannot be swept: all runs share one conversion of the data, and keep no journal.`)
    }
  }
  const size = axes.reduce((product, [, values]) => product * values.length, 1)
  if (Math.min(size, samples) > mostRuns) {
    return yield* refuse(`A sweep has at most ${mostRuns} runs, and this grid has ${size}. Take samples of it.`)
  }
  if (samples >= size) {
    return axes.reduce<Array<Params>>(
      (points, [path, values]) => points.flatMap((point) => values.map((value) => ({ ...point, [path]: value }))),
      [{}]
    )
  }
  const drawn = new Map<string, Params>()
  const draw = Effect.gen(function* () {
    while (drawn.size < samples) {
      const point: Array<[string, Schema.Json]> = []
      for (const [path, values] of axes) point.push([path, values[Math.floor((yield* Random.next) * values.length)]])
      drawn.set(JSON.stringify(point), Object.fromEntries(point))
    }
  })
  yield* Random.withSeed(draw, seed)
  return [...drawn.values()]
})

const assign = (under: unknown, [key, ...rest]: ReadonlyArray<string>, value: Schema.Json): Schema.Json => {
  const group = (Predicate.isObject(under) ? under : {}) as Schema.JsonObject
  if (key !== undefined) return { ...group, [key]: assign(Object.hasOwn(group, key) && group[key], rest, value) }
  if (!Predicate.isObject(value)) return value
  return Object.entries(value).reduce<Schema.Json>(
    (all, [name, inner]) => assign(all, [name], inner as Schema.Json),
    group
  )
}

/** The parts of a dotted path. A part that holds a dot goes in double quotes. */
export const keysOf = (path: string): Array<string> =>
  Array.from(path.matchAll(/"([^"]*)"|[^.]+/g), ([bare, quoted]) => quoted ?? bare.trim())

/** A point laid over the settings that all runs share. */
export const settingsAt = (shared: Schema.JsonObject, point: Params): Schema.JsonObject =>
  Object.entries(point).reduce((all, [path, value]) => assign(all, keysOf(path), value) as Schema.JsonObject, shared)

/**
 * Refuses a mistake before any work is done: a name that is unknown, or a value of a whole grid that no run could use.
 * Values that only clash with each other make failed runs.
 */
export const check = Effect.fnUntraced(function* (
  strategy: Strategy.Strategy,
  shared: Schema.JsonObject,
  points: ReadonlyArray<Params>,
  sampled: boolean
): Effect.fn.Return<void, Settings.SettingsError> {
  const schema = Schema.Struct({
    ...Settings.Settings.fields,
    strategy: strategy.params,
    sim: Schema.optionalKey(Simulation.Settings)
  })
  const usable = new Set<string>()
  const errors = new Map<string, Settings.SettingsError>()
  for (const point of points) {
    const values = sampled ? ["any"] : Object.entries(point).map((entry) => JSON.stringify(entry))
    if (values.every((value) => usable.has(value))) continue
    const decoded = yield* Effect.result(Settings.decode(schema, { strategy: {}, ...settingsAt(shared, point) }))
    for (const value of values) {
      if (Result.isSuccess(decoded)) usable.add(value)
      else if (!errors.has(value)) errors.set(value, decoded.failure)
    }
  }
  for (const [value, error] of errors) if (!usable.has(value)) return yield* error
})
