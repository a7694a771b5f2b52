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

// The first pass compiles the code and brings the file into the page cache, as it does for hftbacktest.
await run()
const cpu = process.cpuUsage()
const startedMs = performance.now()
const { fills } = await run()
const seconds = (performance.now() - startedMs) / 1000
const { system, user } = process.cpuUsage(cpu)
process.stdout.write(JSON.stringify({ seconds, cpuSeconds: (system + user) / 1e6, fills } satisfies Timing))
