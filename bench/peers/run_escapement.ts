/** One timed run of Escapement, from its tape: `run_escapement.ts JOB time|VARIANT`. */
import { readFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import { Recording } from "escapement/data"
import { backtest, type Variant } from "./grid.ts"
import type { Job, Timing } from "./job.ts"

const [jobPath, action] = process.argv.slice(-2)
const job = JSON.parse(readFileSync(jobPath, "utf8")) as Job

const run = (): Promise<{ readonly fills: number }> =>
  Recording.open([join(job.folder, "laps.arrow")]).pipe(
    Effect.flatMap((recording) =>
      backtest(job, recording, "riskAverse", action === "time" ? undefined : (action as Variant))
    ),
    Effect.runPromise
  )

// V8 compiles by degrees: for the first run's closures, again when the second brings others, and rarer code after that.
const firstMs = performance.now()
await run()
const coldSeconds = (performance.now() - firstMs) / 1000
for (let pass = 0; pass < 3; pass++) await run()

const cpu = process.cpuUsage()
const startedMs = performance.now()
const { fills } = await run()
const seconds = (performance.now() - startedMs) / 1000
const { system, user } = process.cpuUsage(cpu)
process.stdout.write(
  JSON.stringify({ seconds, coldSeconds, cpuSeconds: (system + user) / 1e6, fills } satisfies Timing)
)
