/** The one error of reading, and how causes become it. */
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"

/** Input cannot be read. The message names the file, the line and the cause. */
export class DataError extends Schema.TaggedError<DataError>()("DataError", {
  message: Schema.String,
  file: Schema.optionalKey(Schema.String),
  line: Schema.optionalKey(Schema.Int)
}) {}

const systemErrors: Record<string, string> = {
  ENOENT: "no such file or folder",
  ENOTDIR: "no such file or folder",
  EACCES: "permission denied",
  EISDIR: "it is a folder",
  ENOSPC: "the disk is full"
}

export const codeOf = (cause: unknown): string => (Predicate.hasProperty(cause, "code") ? String(cause.code) : "")

/** One line without control characters, since messages quote input and end up on a terminal. */
export const printable = (text: string): string => text.replace(/\p{Cc}+/gu, " ")

export const messageOf = (cause: unknown): string =>
  systemErrors[codeOf(cause)] ?? printable(cause instanceof Error ? cause.message : String(cause))

export const placeOf = (file: string, line = 0): string => printable(line > 0 ? `${file}, line ${line}` : file)

/** Places a cause in a file, unless it has its place already. */
export const errorAt = (cause: unknown, file: string, line = 0): DataError =>
  cause instanceof DataError
    ? cause
    : new DataError({ message: `${placeOf(file, line)}: ${messageOf(cause)}`, file, ...(line > 0 ? { line } : {}) })

export const toDataError = (cause: unknown): DataError =>
  cause instanceof DataError ? cause : new DataError({ message: messageOf(cause) })

/** A file ends where it must not. */
export const cutOff = (detail: string): Error => new Error(`the file is cut off: ${detail}`)

/** A piece of input, short enough for a message. */
export const quote = (text: string): string => JSON.stringify(text.length > 48 ? `${text.slice(0, 48)}…` : text)
