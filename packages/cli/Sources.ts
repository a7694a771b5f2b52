/** What `FILE…` names. */
import * as Effect from "effect/Effect"
import { Binance } from "escapement/binance"
import { Recording } from "escapement/data"
import { Polymarket } from "escapement/polymarket"
import { Synthetic } from "escapement/sim"
import type * as Config from "./Config.ts"
import * as Output from "./Output.ts"

/** The formats that `Recording.open` does not have built in. */
export const formats = [Binance.format, Polymarket.format]

/** Opens recordings of any format. With no file, it gives the seeded synthetic market. */
export const open = (
  flags: { readonly files: ReadonlyArray<string>; readonly instrument: ReadonlyArray<string> },
  config: Config.Config
): Effect.Effect<Recording.Recording, Recording.DataError> =>
  flags.files.length === 0
    ? Effect.succeed(Synthetic.linear({ seed: 1 }))
    : Recording.open(flags.files, {
        formats,
        settings: config.data,
        ...(flags.instrument.length === 0 ? {} : { instruments: flags.instrument })
      })

/** Prints what the readers noticed in the latest run over a recording. */
export const tellNotices = (recording: Recording.Recording): Effect.Effect<void> =>
  Effect.forEach(
    recording.notices?.() ?? [],
    ({ count, message }) => Output.note(`Note: ${message}${count > 1 ? ` (${Output.count(count)} times)` : ""}`),
    { discard: true }
  )
