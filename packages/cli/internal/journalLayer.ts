/** What `--journal DIR` names. */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { mkdir } from "node:fs/promises"
import { Journal } from "escapement/runtime"
import * as Failure from "../Failure.ts"

/** The journal of a run, or none without a folder. A folder that cannot serve is bad usage, and is refused now. */
export const journalLayer = Effect.fnUntraced(function* (
  directory: string | undefined,
  options: Journal.DiskOptions
): Effect.fn.Return<Layer.Layer<never, Journal.JournalError>, Failure.UsageError> {
  if (directory === undefined) return Layer.empty
  if (options.restart === false && (yield* Journal.exists(directory))) {
    return yield* new Failure.UsageError({
      message: `${directory} already holds a journal. Give --journal a new folder.`
    })
  }
  yield* Effect.tryPromise({
    try: () => mkdir(directory, { recursive: true }),
    catch: Failure.usage(`Cannot write a journal to ${directory}`)
  })
  return Journal.layerDisk(directory, options)
})
