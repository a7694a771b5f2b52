import { expect, it } from "@effect/vitest"
import { escapement, scratch } from "../cli/cli.ts"
import { describeRecordings, recording } from "./recordings.ts"

const runs = [
  ["binance/btcusdt-2024-08-08.gz"],
  ["binance/btcusdt-2023-04-04.gz"],
  ["polymarket/markets-2026-07-04.log.gz"],
  ["polymarket/markets-2026-07-04.log.gz", "--set", "ingest.windowMs=250"]
]

const json = async (...args) => {
  const { status, stderr, stdout } = await escapement(...args, "--json")
  expect(status, stderr).toBe(0)
  return JSON.parse(stdout)
}

describeRecordings(
  "journals of real recordings",
  runs.map(([name]) => name),
  () => {
    for (const [name, ...flags] of runs) {
      it(`${[name, ...flags].join(" ")} replays to the same summary`, async () => {
        const journal = scratch()("journal")
        const backtest = await json("backtest", recording(name), "--journal", journal, ...flags)
        expect(backtest.fills).toBeGreaterThan(0)
        const replay = await json("replay", journal)
        expect(replay.digest).toBe(backtest.digest)
        expect(backtest).toMatchObject(replay)
        if (flags.length > 0) return
        expect(await json("backtest", journal)).toMatchObject({
          digest: backtest.digest,
          comparison: { partsAt: null }
        })
      })
    }
  }
)
