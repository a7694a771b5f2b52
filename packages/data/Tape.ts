/**
 * A recording in columns: an Arrow IPC file, which a backtest reads in place and Polars and pyarrow open.
 *
 * A tape holds the events and venues of its recording exactly, so both give one digest.
 */
import * as Effect from "effect/Effect"
import * as Recording from "./Recording.ts"

/** What a tape holds. */
export interface Written {
  readonly events: number
  /** Book levels and other events, as a file with one row for each would count them. */
  readonly rows: number
  readonly bytes: number
}

/**
 * Writes a recording as a tape, always to the same bytes. The file appears whole or not at all, and replaces only
 * another tape.
 */
export const write = (recording: Recording.Recording, path: string): Effect.Effect<Written, Recording.DataError> =>
  Effect.flatMap(
    Effect.promise(() => import("./internal/tape/write.ts")),
    (tape) => tape.write(recording, path)
  )

/** Opens a tape. `Recording.open` does too, beside other files and with options. */
export const open = (path: string): Effect.Effect<Recording.Recording, Recording.DataError> => Recording.open(path)
