/** Backtests of 10 and 100 million rows from tapes: flat memory, and time in proportion. It needs 2 GB of disk. */
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { Tape } from "escapement/data"
import { alternate, type Case, cli, withFolder } from "../harness.ts"
import { loadLap, share } from "../laps.ts"
import { repeated } from "../peers/data.ts"

const measure: Case = () =>
  withFolder(async (folder) => {
    const { lap, origin } = await loadLap()
    const laps = Math.ceil((1e7 * share) / lap.rows)
    const paths = [join(folder, "short.tape"), join(folder, "long.tape")]
    await Effect.runPromise(Tape.write(repeated(lap, laps), paths[0]))
    const { rows } = await Effect.runPromise(Tape.write(repeated(lap, 10 * laps), paths[1]))

    const startedAtMs = performance.now()
    await Effect.runPromise(Effect.flatMap(Tape.open(paths[1]), ({ events }) => Stream.runDrain(events)))
    const readMs = performance.now() - startedAtMs

    const [short, long] = await alternate(paths.map((path) => [cli, "backtest", path, "--json"]))
    if ((JSON.parse(long.stdout) as { fills: number }).fills === 0) throw new Error("the backtest did not trade")
    return [
      { name: `rows of the long tape (${origin})`, value: rows, unit: "rows" },
      { name: "reading it into events", value: rows / readMs / 1000, unit: "M rows/s" },
      { name: "backtest, whole process", value: rows / long.wallMs / 1000, unit: "M rows/s" },
      { name: "its peak memory", value: long.peakMb, unit: "MB", atMost: 400 },
      { name: "peak memory at a tenth of the rows", value: short.peakMb, unit: "MB" },
      { name: "its time against a tenth of the rows", value: long.wallMs / short.wallMs, unit: "x", atMost: 11 }
    ]
  })

export default measure
