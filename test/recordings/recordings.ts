/** Finds the real recordings. They are other people's data, so they are no part of the project. */
import { describe, it } from "@effect/vitest"
import { existsSync } from "node:fs"
import { resolve } from "node:path"

const folder = resolve(import.meta.dirname, "../..", process.env.ESCAPEMENT_RECORDINGS ?? "../shared/data")

/** The path of a recording, such as `recording("binance/btcusdt-2024-08-08.gz")`. */
export const recording = (name: string) => resolve(folder, name)

/** Like `describe`, where the named files or folders are present. Otherwise it says that the suite was skipped. */
export const describeRecordings = (title: string, names: ReadonlyArray<string>, suite: () => void) => {
  const missing = names.find((name) => !existsSync(recording(name)))
  if (missing === undefined) return void describe(title, suite)
  process.stderr.write(`skipped "${title}": there is no ${recording(missing)} (set ESCAPEMENT_RECORDINGS)\n`)
  it.skip(title, () => {})
}
