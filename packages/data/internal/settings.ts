/** The `data.*` settings. */
import * as Schema from "effect/Schema"
import { Decimal, Settings as Core } from "escapement/core"

const Step = Decimal.Decimal.check(Schema.makeFilter((text) => Number(text) > 0, { expected: "a decimal above zero" }))
const Scale = Schema.Int.check(Schema.isBetween({ minimum: 0, maximum: 15 }))

const rules = {
  tick: Core.optional(Step, "The tick, in place of the one that the files give or suggest."),
  lot: Core.optional(Step, "The lot, in place of the one that the files give or suggest."),
  priceScale: Core.optional(Scale, "Decimals kept of a price. By default, up to four more than the first prices have."),
  sizeScale: Core.optional(Scale, "Decimals kept of a size. By default, up to four more than the first sizes have.")
}

/** The Schema of the `data.*` settings. */
export const Settings = Schema.Struct({
  ...rules,
  instruments: Core.optional(
    Schema.Record(Schema.String, Schema.Struct(rules)),
    "The four settings above, for single instruments by id."
  ),
  symbol: Core.optional(Schema.NonEmptyString, "The instrument of .npz files. By default, the start of their names."),
  allowCutOff: Core.field(Schema.Boolean, false, "Read a text file that is cut off up to its last whole line."),
  maxStepBackMs: Core.field(
    Schema.Natural,
    10_000,
    "How far receive times may go back within a file. Such lines keep their place; a longer step is an error."
  )
})
export type Settings = typeof Settings.Type

export type Overrides = Pick<Settings, keyof typeof rules>

/** What the user has set for one instrument, which may go by several ids. */
export const overridesOf = (settings: Settings, ...ids: ReadonlyArray<string>): Overrides => {
  const own = Object.entries(settings.instruments ?? {}).filter(([id]) => ids.includes(id))
  const general = Object.entries(settings).filter(([name]) => Object.hasOwn(rules, name))
  return Object.assign(Object.fromEntries(general), ...own.map(([, overrides]) => overrides))
}
