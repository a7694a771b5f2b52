/** How fast `escapement stress` gets through its seeds, on synthetic markets, as a whole process. */
import { type Case, cli, runNode } from "../harness.ts"

const seeds = 1000

const measure: Case = async () => {
  const { stdout, wallMs } = await runNode([cli, "stress", "--seeds", `${seeds}`, "--json"])
  const report = JSON.parse(stdout) as { readonly passed: number; readonly events: number; readonly fills: number }
  return [
    { name: "stress, synthetic markets", value: report.passed / (wallMs / 1000), unit: "seeds/s", atLeast: 20 },
    { name: "stress, events in a seed", value: report.events / seeds, unit: "events" },
    { name: "stress, fills in a seed", value: report.fills / seeds, unit: "fills" }
  ]
}

export default measure
