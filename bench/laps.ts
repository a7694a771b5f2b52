/** Long inputs, made by repeating a real recording where one is at hand and a synthetic market otherwise. */
import { existsSync } from "node:fs"
import { resolve } from "node:path"
import * as Effect from "effect/Effect"
import { Binance } from "escapement/binance"
import { Synthetic } from "escapement/sim"
import { type Lap, lapOf } from "./peers/data.ts"

/** Scales the length of every input, for a quick look. The bounds are meant for 1. */
export const share: number = Number(process.env.ESCAPEMENT_BENCH_SHARE ?? 1)

/** One lap, and a word for where it came from. */
export const loadLap = async (): Promise<{ readonly lap: Lap; readonly origin: string }> => {
  const path = resolve(process.env.ESCAPEMENT_RECORDINGS ?? "../shared/data", "binance/btcusdt-2024-08-08.gz")
  const isReal = existsSync(path)
  const recording = isReal ? await Effect.runPromise(Binance.recording([path])) : Synthetic.linear({ seed: 1 })
  return { lap: await Effect.runPromise(lapOf(recording)), origin: isReal ? "real BTCUSDT, repeated" : "synthetic" }
}
