/** Converts a sweep's data, once, to a tape that every run reads. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { mkdtemp, rm } from "node:fs/promises"
import { tmpdir } from "node:os"
import * as Path from "node:path"
import { type Recording, Tape } from "escapement/data"
import * as Hash from "./hash.ts"
import { attempt, type Period, type SweepError } from "./job.ts"

export interface Converted {
  readonly path: string
  readonly hash: string
  readonly period: Period
}

/** The tape lasts until the scope closes. Its hash is that of the events, however their files are named or packed. */
export const convert = Effect.fnUntraced(function* (
  recording: Recording.Recording
): Effect.fn.Return<Converted, Recording.DataError | SweepError, Scope.Scope> {
  const folder = yield* Effect.acquireRelease(
    attempt("Cannot make a temporary folder", () => mkdtemp(Path.join(tmpdir(), "escapement-sweep-"))),
    (made) => Effect.ignore(attempt("Cannot remove the tape", () => rm(made, { recursive: true, force: true })))
  )
  const path = Path.join(folder, "data.tape")
  let fromUs: number | undefined
  let toUs = 0
  const events = Stream.mapArray(recording.events, (chunk) => {
    fromUs ??= chunk[0].timeUs
    toUs = chunk[chunk.length - 1].timeUs + 1
    return chunk
  })
  yield* Tape.write(
    { label: "sweep", synthetic: recording.synthetic, venues: recording.venues, events, progress: () => 0 },
    path
  )
  const hash = yield* attempt("Cannot read the tape", () => Hash.ofFile(path))
  return { path, hash, period: { fromUs: fromUs ?? 0, toUs } }
})
