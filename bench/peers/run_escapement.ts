/** One timed run of Escapement, from its tape: `run_escapement.ts JOB time|timeEveryEvent`. */
import { readFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import { Recording } from "escapement/data"
import { backtest } from "./grid.ts"
import type { Job, Timing } from "./job.ts"

const job = JSON.parse(readFileSync(process.argv[2], "utf8")) as Job

const run = (): Promise<{ readonly fills: number }> =>
  Recording.open([join(job.folder, "laps.arrow")]).pipe(
    Effect.flatMap((recording) => backtest(job, recording, "riskAverse", process.argv[3] === "timeEveryEvent")),
    Effect.runPromise
  )

// Two passes compile the code: V8 fits it to the first run's closures, and again when the second brings others.
await run()
await run()
const cpu = process.cpuUsage()
const startedMs = performance.now()
const { fills } = await run()
const seconds = (performance.now() - startedMs) / 1000
const { system, user } = process.cpuUsage(cpu)
process.stdout.write(JSON.stringify({ seconds, cpuSeconds: (system + user) / 1e6, fills } satisfies Timing))
