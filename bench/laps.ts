/** Long inputs, made by repeating a real recording where one is at hand and a synthetic market otherwise. */
import { existsSync } from "node:fs"
import { resolve } from "node:path"
import * as Effect from "effect/Effect"
import { Binance } from "escapement/binance"
import { Format } from "escapement/data"
import { Synthetic } from "escapement/sim"
import { type Lap, lapOf } from "./peers/data.ts"

/** Scales the length of every input, for a quick look. The bounds are meant for 1. */
export const share: number = Number(process.env.ESCAPEMENT_BENCH_SHARE ?? 1)

/** A venue sends its depth in batches of dozens of levels, so the synthetic market's small updates are joined too. */
const batched = (lap: Lap, updates: number): Lap => {
  const builder = Format.levels()
  let count = 0
  const messages = lap.messages.flatMap((message): Lap["messages"] => {
    if (message._tag === "Trade" || message.snapshot) return [message]
    const { end, prices, sizes, split, start } = message.levels
    for (let row = start; row < end; row++) builder[row < split ? "bid" : "ask"](prices[row], sizes[row])
    return ++count % updates === 0 ? [{ ...message, levels: builder.take() }] : []
  })
  const left = builder.take()
  return { ...lap, messages, rows: lap.rows - (left.end - left.start) }
}

/** One lap, and a few words on where it came from. */
export const loadLap = async (): Promise<{ readonly lap: Lap; readonly isReal: boolean; readonly origin: string }> => {
  const path = resolve(process.env.ESCAPEMENT_RECORDINGS ?? "../shared/data", "binance/btcusdt-2024-08-08.gz")
  if (existsSync(path)) {
    return {
      lap: await Effect.runPromise(Effect.flatMap(Binance.recording([path]), lapOf)),
      isReal: true,
      origin: "real BTCUSDT, repeated"
    }
  }
  const lap = await Effect.runPromise(lapOf(Synthetic.linear({ seed: 1, durationMs: 120_000, intervalMs: 2 })))
  return { lap: batched(lap, 25), isReal: false, origin: "synthetic, its depth in batches of 50 ms" }
}
