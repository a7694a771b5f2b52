import { afterEach, describe, expect, it, vi } from "@effect/vitest"
import { readFileSync } from "node:fs"
import { escapement, scratch } from "../cli/cli.ts"

afterEach(() => vi.unstubAllEnvs())

describe("escapement sweep", () => {
  it("needs only a grid, and one worker gives the digests of single backtests", async () => {
    vi.stubEnv("XDG_CACHE_HOME", scratch()())
    const { status, stdout } = await escapement("sweep", "--grid", "risk.maxPosition=1,2", "--workers", "1", "--json")
    const { runs, synthetic } = JSON.parse(stdout)
    expect([status, synthetic]).toEqual([0, true])
    expect(runs.map(({ params }) => params)).toEqual([{ "risk.maxPosition": "1" }, { "risk.maxPosition": "2" }])
    const alone = JSON.parse((await escapement("backtest", "--set", "risk.maxPosition=2", "--json")).stdout)
    expect(runs[1]).toMatchObject({ digest: alone.digest, pnl: alone.pnl })
  })

  it.each([
    [[], "needs a --grid"],
    [["--grid", "risk.maxPosition"], "--grid takes path=a,b,c"],
    [["--grid", "risk.maxPosition=3..1"], "must go up"],
    [["--grid", "sim.latency.entry=1..3"], 'Did you mean "sim.latency.entryMs"'],
    [["--grid", "runId=a", "--grid", "runId=b"], "twice"]
  ])("refuses %j", async (args, message) => {
    expect(await escapement("sweep", ...args)).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining(message)
    })
  })
})

describe("escapement report", () => {
  it("gives the files of the backtest from its journal", async () => {
    const path = scratch()
    const { stdout } = await escapement(
      "backtest",
      "--strategy",
      "binary-maker",
      "--journal",
      path("j"),
      "--out",
      path("out"),
      "--json"
    )
    const recalled = await escapement("report", path("j"), "--json")
    expect(JSON.parse(stdout)).toMatchObject(JSON.parse(recalled.stdout))
    for (const name of ["commands.csv", "fills.csv", "report.html"]) {
      expect(readFileSync(path(`j/report/${name}`), "utf8") === readFileSync(path(`out/${name}`), "utf8"), name).toBe(
        true
      )
    }
  })

  it("refuses a folder without a journal", async () => {
    expect(await escapement("report", scratch()())).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("journal")
    })
  })
})
