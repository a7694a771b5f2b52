/** The Journal contract: the Runtime writes each event down before the commands that it causes leave. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import type * as Scope from "effect/Scope"
import type { Core, Decision, Event } from "escapement/core"

/** The journal cannot be opened, read or written. */
export class JournalError extends Schema.TaggedError<JournalError>()("JournalError", {
  message: Schema.String,
  cause: Schema.optionalKey(Schema.Defect())
}) {}

/** The writing end of a journal. Its methods are synchronous, and refuse by throwing a `JournalError`. */
export interface Writer {
  /** Called before the Core sees the event. If it refuses, the Core never does. */
  append(event: Event.Event): void
  /** Called with the decision on the event just appended. */
  record(decision: Decision.Decision): void
  /** Called before commands leave, and at the end of the run. Everything so far must then be safe. */
  commit(): void
}

/** A journal. */
export interface Journal {
  /**
   * Called once, before `started` is appended. A journal that holds an earlier run puts the Core back into its last
   * state here, with `restore` and `recall`.
   */
  open(core: Core.Core["Service"], started: Event.Started): Effect.Effect<Writer, JournalError, Scope.Scope>
}

const discard: Writer = { append: () => {}, record: () => {}, commit: () => {} }

/** The Runtime's journal. By default nothing is kept. */
export const Journal = Context.Reference<Journal>("escapement/Journal", {
  defaultValue: () => ({ open: () => Effect.succeed(discard) })
})
