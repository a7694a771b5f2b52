/** How a command fails: one message on stderr, and status 2 for bad usage or input, or 1 for a failed run or check. */
import * as Cause from "effect/Cause"
import * as CliError from "effect/cli/CliError"
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import * as Output from "./Output.ts"

/** Bad usage or input: status 2. A `SettingsError` or a `DataError` counts as one too, also as another error's cause. */
export class UsageError extends Schema.TaggedError<UsageError>()("UsageError", { message: Schema.String }) {}

/** A run or a check failed: status 1, as for any other error. Print the results first. */
export class CheckError extends Schema.TaggedError<CheckError>()("CheckError", { message: Schema.String }) {}

const reasons: Record<string, string> = {
  ENOENT: "there is no such file or folder",
  EISDIR: "it is a folder",
  ENOTDIR: "a part of its path is a file",
  EEXIST: "a file is in the way",
  EACCES: "permission is denied",
  EADDRINUSE: "it is in use"
}

/** What went wrong, without a stack trace. */
export const messageOf = (error: unknown): string =>
  Predicate.hasProperty(error, "message") && error.message !== "" ? String(error.message) : String(error)

/** Blames the input for an error: `usage("Cannot read a.json")` gives "Cannot read a.json: it is a folder." */
export const usage =
  (what: string) =>
  (error: unknown): UsageError => {
    const reason = Predicate.hasProperty(error, "code") ? reasons[String(error.code)] : undefined
    return new UsageError({ message: `${what}: ${reason === undefined ? messageOf(error) : `${reason}.`}` })
  }

const badInputIn = (error: unknown, depth = 0): unknown => {
  if (["UsageError", "SettingsError", "DataError"].some((tag) => Predicate.isTagged(error, tag))) return error
  return Predicate.hasProperty(error, "cause") && depth < 8 ? badInputIn(error.cause, depth + 1) : undefined
}

const judge = (error: unknown): { readonly status: number; readonly message?: string } => {
  if (error instanceof CliError.ShowHelp) {
    if (error.errors.length === 0) return { status: 0 }
    const first = error.errors[0].message.replace(/\s+/g, " ")
    return { status: 2, message: `${first} (see "${error.commandPath.join(" ")} --help")` }
  }
  const badInput = badInputIn(error)
  return { status: badInput === undefined ? 1 : 2, message: messageOf(badInput ?? error) }
}

/** Prints a failure and gives its status. `ESCAPEMENT_DEBUG=1` adds the stack trace. */
export const report = Effect.fnUntraced(function* (cause: Cause.Cause<unknown>): Effect.fn.Return<number> {
  const { message, status } = judge(Cause.squash(cause))
  if (message !== undefined) yield* Output.note(`escapement: ${message}`)
  if (process.env.ESCAPEMENT_DEBUG) yield* Console.error(Cause.pretty(cause))
  return status
})
