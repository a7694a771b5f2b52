/** What `sweep` and `worker` agree on. */
import * as Redacted from "effect/Redacted"
import * as Schema from "effect/Schema"
import type { Runner } from "escapement/sweep"
import * as Flags from "../Flags.ts"

/** The sweep's arguments that say which data it runs on. */
export const Origin = Schema.Struct({
  files: Schema.Array(Schema.String),
  instrument: Schema.Array(Schema.String),
  /** Without a file, it picks the kind of synthetic market. */
  strategy: Schema.optionalKey(Schema.String),
  data: Schema.JsonObject
})

export const workers = Flags.integer(
  "workers",
  1,
  1024,
  "How many backtests run at once. By default, one for each core."
)

/** Other users of a machine can read its command lines, so the password may come from the environment. */
export const addressOf = (url: string): Runner.Address => {
  const password = process.env.ESCAPEMENT_REDIS_PASSWORD
  return { url: Redacted.make(url), password: password ? Redacted.make(password) : undefined }
}
