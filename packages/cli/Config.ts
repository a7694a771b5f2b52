/** Settings from `--config` and `--set`: the Core's at the top level, and a group for each other part. */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import * as Record from "effect/Record"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"
import { nearest } from "#core/internal"
import { Core, Settings, type Strategy } from "escapement/core"
import type { Journal } from "escapement/runtime"
import * as Failure from "./Failure.ts"
import { coerce } from "./internal/coerce.ts"

/** The Schemas of the groups. Each is loaded only when a setting needs it. */
export const groups = {
  sim: async () => (await import("escapement/sim")).Simulation.Settings,
  data: async () => (await import("escapement/data")).Recording.Settings,
  journal: async () => (await import("escapement/runtime")).Journal.Settings,
  binance: async () => (await import("escapement/binance")).Binance.Settings,
  polymarket: async () => (await import("escapement/polymarket")).Polymarket.Settings
}

type Groups = typeof groups

/** Settings as they were written, unchecked. */
export type Written = Readonly<Record<string, unknown>>

/** Checked settings, still in their written form, which is what the library's options take. */
export type Config = {
  /** All of it, to change with `assign` and `check` again. */
  readonly written: Written
  readonly core: Settings.Input
  /** The strategy's parameters. */
  readonly strategy: unknown
} & { readonly [Name in keyof Groups]: Awaited<ReturnType<Groups[Name]>>["Encoded"] }

/** Reads the value of a `--set`. A number stays text unless a float holds it exactly as it is written. */
export const parseValue = (text: string): unknown => {
  // Quoting the numbers of a list or an object keeps their digits too.
  const exact = text.replace(/"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g, (token) =>
    token[0] === '"' || String(Number(token)) === token ? token : `"${token}"`
  )
  return Result.getOrElse(
    Result.try(() => JSON.parse(exact) as unknown),
    () => text
  )
}

const merge = (under: unknown, over: unknown): unknown => {
  if (!Predicate.isObject(under) || !Predicate.isObject(over)) return over
  const merged = Object.entries(over).map(([key, value]) => [
    key,
    Object.hasOwn(under, key) ? merge(under[key], value) : value
  ])
  return { ...under, ...Object.fromEntries(merged) }
}

/** Sets the value at a dotted path. A part that holds a dot goes in double quotes. */
export const assign = (written: Written, path: string, value: unknown): Written => {
  const keys = Array.from(path.matchAll(/"([^"]*)"|[^.]+/g), ([bare, quoted]) => quoted ?? bare.trim())
  return merge(
    written,
    keys.reduceRight((inner, key) => ({ [key]: inner }), value)
  ) as Written
}

/** A journal's settings, with `given` over them. Another strategy gets none of the old parameters. */
export const overJournal = (
  { metadata, setup }: Journal.Header,
  strategy: Strategy.Strategy,
  given: Written
): Written =>
  merge(
    {
      ...(setup.config as Written),
      ...(strategy.name === setup.strategy && { strategy: setup.params }),
      ...(metadata.sim !== undefined && { sim: metadata.sim })
    },
    given
  ) as Written

/** The flags of `Flags.settings`. */
export interface Flags {
  readonly config: string | undefined
  readonly set: ReadonlyArray<string>
}

/** What a file may state as its `version`. One that states none is version 1, for good. */
const fileVersion = 1

/** Reads the file, and lays each `--set` over it. */
export const read = Effect.fnUntraced(function* (flags: Flags): Effect.fn.Return<Written, Failure.UsageError> {
  let written: Written = {}
  if (flags.config !== undefined) {
    const file = yield* Effect.promise(() => import("./internal/configFile.ts"))
    const { version = fileVersion, ...settings } = yield* file.read(flags.config)
    if (String(version) !== String(fileVersion)) {
      const message = `${flags.config} has version ${JSON.stringify(version)}, and this release reads version ${fileVersion}.`
      return yield* new Failure.UsageError({ message })
    }
    for (const [path, value] of Object.entries(settings)) {
      if (!/[^.]/.test(path))
        return yield* new Failure.UsageError({ message: `${flags.config} has a setting without a name.` })
      written = assign(written, path, value)
    }
  }
  for (const assignment of flags.set) {
    const [, path, value] = /^([^=.\s][^=]{0,400})=(.{0,100000})$/s.exec(assignment.trim()) ?? []
    if (path === undefined) {
      return yield* new Failure.UsageError({
        message: `--set takes path=value, such as risk.maxPosition=10, not "${assignment.slice(0, 80)}".`
      })
    }
    written = assign(written, path, parseValue(value.trim()))
  }
  return written
})

const loaders: Record<string, () => Promise<Schema.Codec<unknown, unknown>>> = groups

const schemaOf = Effect.fnUntraced(function* (names: ReadonlyArray<string>, params: Schema.Codec<unknown, unknown>) {
  const loaded = yield* Effect.promise(() =>
    Promise.all(names.map(async (name) => [name, await loaders[name]()] as const))
  )
  const others = Record.map(Object.fromEntries([...loaded, ["strategy", params] as const]), (schema) =>
    Schema.optionalKey(schema)
  )
  return Schema.Struct({ ...Settings.Settings.fields, ...others }) as unknown as Schema.Codec<unknown, unknown>
})

/** Checks settings. Without a strategy its parameters are let through, so check again once it is known. */
export const check = Effect.fnUntraced(function* (
  input: Written,
  strategy?: Strategy.Strategy
): Effect.fn.Return<Config, Settings.SettingsError> {
  const names = Object.keys(loaders)
  const params = strategy?.params ?? Schema.Unknown
  const schema = yield* schemaOf(
    names.filter((name) => name in input),
    params
  )
  const written = coerce(SchemaAST.toEncoded(schema.ast), input) as Written
  // Only a mistake needs every group, to look for the nearest name in all of them.
  yield* Effect.catch(Settings.decode(schema, written), () =>
    Effect.flatMap(schemaOf(names, params), (whole) => Settings.decode(whole, written))
  )
  return {
    written,
    core: Record.filter(written, (_, name) => name in Settings.Settings.fields),
    ...Object.fromEntries([...names, "strategy"].map((name) => [name, written[name] ?? {}]))
  } as Config
})

/** `read`, then `check`. */
export const load = (
  flags: Flags,
  strategy?: Strategy.Strategy
): Effect.Effect<Config, Failure.UsageError | Settings.SettingsError> =>
  Effect.flatMap(read(flags), (written) => check(written, strategy))

/** Refuses settings for an instrument that the run does not list: a misspelt id would leave its limit unset. */
export const checkInstruments = (
  named: Readonly<Record<string, { readonly instruments?: object | undefined } | undefined>>,
  listed: ReadonlyArray<string>
): Effect.Effect<void, Failure.UsageError> => {
  for (const [group, settings] of Object.entries(named)) {
    const id = Object.keys(settings?.instruments ?? {}).find((one) => !listed.includes(one))
    if (id === undefined) continue
    const guess = nearest(id, listed.slice(0, 2000))
    const advice = guess === undefined ? "" : ` Did you mean "${guess}"?`
    const message = `${group}.instruments names "${id}", which is no instrument of this run.${advice}`
    return Effect.fail(new Failure.UsageError({ message }))
  }
  return Effect.void
}

/** A Core with these settings, which are checked again now that the strategy is known. */
export const makeCore = (
  config: Config,
  strategy: Strategy.Strategy
): Effect.Effect<Core.Core["Service"], Settings.SettingsError> =>
  Effect.flatMap(check(config.written, strategy), (checked) =>
    Core.make({ strategy, params: checked.strategy, config: checked.core })
  )
