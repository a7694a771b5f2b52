/** A sweep on two worker threads against the same on one, as whole processes, on a synthetic market. */
import * as Effect from "effect/Effect"
import { availableParallelism } from "node:os"
import { join } from "node:path"
import { Tape } from "escapement/data"
import { Synthetic } from "escapement/sim"
import { alternate, type Case, cli, withFolder } from "../harness.ts"

const runs = 64

const sweep: Case = () =>
  withFolder(async (folder) => {
    const tape = join(folder, "synthetic.tape")
    await Effect.runPromise(Tape.write(Synthetic.linear({ seed: 1, durationMs: 2 * 3_600_000 }), tape))
    const grid = `sim.latency.entryMs=1..${runs}`
    const [one, two] = await alternate(
      ["1", "2"].map((workers) => [cli, "sweep", tape, "--grid", grid, "--workers", workers, "--json"])
    )
    if (one.stdout !== two.stdout) throw new Error("Two workers gave other results than one.")
    return [
      { name: "sweep, one worker (synthetic)", value: (1000 * runs) / one.wallMs, unit: "runs/s" },
      { name: "sweep, two workers (synthetic)", value: (1000 * runs) / two.wallMs, unit: "runs/s" },
      {
        name: `sweep, two workers against one, on ${availableParallelism()} cores`,
        value: one.wallMs / two.wallMs,
        unit: "x",
        atLeast: 1.7
      }
    ]
  })

export default sweep
