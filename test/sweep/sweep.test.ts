import { describe, expect, it, layer } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Stream from "effect/Stream"
import { appendFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { Core, Instrument, Levels, VenueSpec } from "escapement/core"
import { Recording } from "escapement/data"
import { MarketMaker } from "escapement/quoting"
import { SweepReport } from "escapement/report"
import { Runtime } from "escapement/runtime"
import { Backtest, Synthetic } from "escapement/sim"
import { Runner, Sweep } from "escapement/sweep"
import { scratch } from "../cli/cli.ts"
import { tableOf } from "../report/page.ts"
import { strategyFiles } from "./fixtures.ts"

const maker = "escapement/quoting#MarketMaker.linear"
const recording = Synthetic.linear({ seed: 3, durationMs: 20_000 })

layer(Runner.layerThreads({ workers: 2 }), { excludeTestServices: true })("a sweep on threads", (test) => {
  test.effect("gives each run the digest of the same backtest alone, and reads the data once", () =>
    Effect.gen(function* () {
      let reads = 0
      const counted = { ...recording, events: Stream.suspend(() => (reads++, recording.events)) }
      const grid = { "rateLimit.perSecond": [1, 50], "sim.latency.entryMs": [1, 80] }
      const { runs } = yield* Sweep.run({
        recording: counted,
        strategy: maker,
        grid,
        settings: { rateLimit: { burst: 2 } }
      })
      expect(reads).toBe(1)
      expect(new Set(runs.map(({ digest }) => digest)).size).toBe(4)
      for (const { digest, params, pnl } of runs) {
        const config = { rateLimit: { burst: 2, perSecond: params["rateLimit.perSecond"] } }
        const alone = yield* Runtime.run.pipe(
          Effect.provide(Runtime.layer.pipe(Layer.provide(Core.layer({ strategy: MarketMaker.linear, config })))),
          Effect.provide(Backtest.layer(recording, { latency: { entryMs: params["sim.latency.entryMs"] } }))
        )
        expect({ digest, pnl }).toEqual({ digest: alone.digest, pnl: alone.pnl })
      }
    })
  )

  test.effect("chooses on one period and reports on the next", () =>
    Effect.gen(function* () {
      // The mid climbs a point a second from 100 for 20 s, and then falls for 10 s. The spread is 2.
      const mids = Array.from({ length: 30 }, (_, at) => (at < 20 ? 100 + at : 140 - at))
      const events = mids.map((mid, at) => {
        const timeUs = 1e15 + at * 1e6
        const levels = Levels.make({ bids: [[mid - 1, 50]], asks: [[mid + 1, 50]] })
        return { _tag: "Book", timeUs, exchangeTimeUs: timeUs, instrument: "A", snapshot: true, levels }
      })
      const venues = [
        VenueSpec.make({ instruments: [Instrument.linear({ id: "A", tick: "1", lot: "1" })], staleAfterMs: null })
      ]
      const { runs, walkForward } = yield* Sweep.run({
        recording: Recording.fromEvents({ venues, events }),
        strategy: scratch(strategyFiles)("taker.ts"),
        grid: { "strategy.side": ["sell", "buy"] },
        folds: 2
      })
      expect(runs).toMatchObject([
        { pnl: "-12", rank: 2 },
        { pnl: "10", rank: 1, maxDrawdown: "9" }
      ])
      const [first, second] = walkForward.folds
      expect(first.inSample).toMatchObject({ params: { "strategy.side": "buy" }, pnl: "8" })
      expect(first.outOfSample).toEqual(second.inSample)
      expect(second.outOfSample).toMatchObject({ params: { "strategy.side": "buy" }, rank: 2 })
      expect([first.testedOn.fromUs, first.testedOn]).toEqual([first.chosenOn.toUs, second.chosenOn])
      expect(Number(walkForward.outOfSamplePnl)).toBe(Number(first.outOfSample.pnl) + Number(second.outOfSample.pnl))
    })
  )

  test.effect("goes on past a run that throws or exits, and keeps their messages as text", () =>
    Effect.gen(function* () {
      const path = scratch(strategyFiles)
      const grid = { "strategy.mode": ["throw", "exit", "=1+1", "</script><b>"] }
      const results = yield* Sweep.run({ recording, strategy: path("taker.ts"), grid })
      yield* SweepReport.write(results, path("out"))
      expect(results.runs).toMatchObject([
        { error: expect.stringContaining("bad <b>luck") },
        { error: expect.stringContaining("status 3") },
        { rank: 1, commands: 1 },
        { rank: 1, commands: 1 }
      ])
      expect(readFileSync(path("out/sweep.csv"), "utf8").split("\n")[1]).toMatch(/^1,'=1\+1,/)
      expect(readFileSync(path("out/sweep.html"), "utf8")).not.toContain("<b>")
    })
  )

  test.effect("stops a run that takes too long", () =>
    Effect.gen(function* () {
      const strategy = scratch(strategyFiles)("taker.ts")
      const { runs } = yield* Sweep.run({ recording, strategy, grid: { "strategy.mode": ["loop"] }, timeoutMs: 100 })
      expect(runs[0].error).toBe("The run took longer than 0.1 s")
    })
  )
})

/** Runs nothing. A run's PnL is its position limit less its loss limit, and each job is noted in `seen`. */
const pretend = (seen = [], stopAfter = Infinity) =>
  Effect.provideService(Runner.Runner, {
    concurrency: 1,
    run: ({ settings: { risk } }) => {
      if (seen.length >= stopAfter) return Effect.interrupt
      seen.push(risk)
      const pnl = String(risk.maxPosition - (risk.maxLoss ?? 0))
      const counts = { fills: 1, commands: 1, events: 1, haltedUs: 0, quotingShare: 1 }
      const maxDrawdown = String(risk.maxPosition ** 2)
      return Effect.succeed({ figures: { digest: "d", pnl, maxDrawdown, fees: "0", turnover: "1", ...counts } })
    }
  })

describe("a sweep", () => {
  const short = Synthetic.linear({ seed: 3, durationMs: 500 })
  const base = { recording: short, strategy: maker }
  const grid = { "risk.maxPosition": [1, 3, 2] }

  it.effect("ranks by the objective, and writes a table, JSON and a heat map", () =>
    Effect.gen(function* () {
      const path = scratch()
      const options = { ...base, grid: { ...grid, "risk.maxLoss": [0, 2] } }
      const results = yield* Sweep.run(options).pipe(pretend())
      yield* SweepReport.write(results, path())
      expect(results.runs.map(({ rank }) => rank)).toEqual([3, 6, 1, 3, 2, 5])
      expect(JSON.parse(readFileSync(path("sweep.json"), "utf8"))).toEqual(results)
      expect(readFileSync(path("sweep.csv"), "utf8")).toMatch(/^rank,risk.maxPosition,risk.maxLoss,pnl,.*\n1,3,0,3,/)
      const page = readFileSync(path("sweep.html"), "utf8")
      expect(tableOf(page.replace('class="heat"', 'id="heat"'), "heat").slice(1)).toEqual([
        ["1", "1.00", "-1.00"],
        ["3", "3.00", "1.00"],
        ["2", "2.00", "0.00"]
      ])
      const cautious = yield* Sweep.run({ ...base, grid, rankBy: "pnlPerDrawdown" }).pipe(pretend())
      expect(cautious.runs.map(({ rank }) => rank)).toEqual([1, 3, 2])
    })
  )

  it.effect("draws distinct points of a vast grid by its seed", () =>
    Effect.gen(function* () {
      const vast = { "risk.maxPosition": Sweep.range(1, 10_000), "risk.maxLoss": Sweep.range(1, 10_000) }
      const draw = (samples, seed) =>
        Sweep.run({ ...base, grid: vast, samples, seed }).pipe(
          pretend(),
          Effect.map(({ runs }) => runs.map(({ params }) => JSON.stringify(params)))
        )
      const twenty = yield* draw(20, 7)
      expect(new Set(twenty).size).toBe(20)
      expect(yield* draw(5, 7)).toEqual(twenty.slice(0, 5))
      expect(yield* draw(5, 8)).not.toEqual(twenty.slice(0, 5))
    })
  )

  it.effect("resumes after an interruption that tore a line, and runs only what is missing", () =>
    Effect.gen(function* () {
      const path = scratch()
      const progress = []
      const onProgress = (now) => Effect.sync(() => progress.push(now))
      const sweep = Sweep.run({ ...base, grid, directory: path(), onProgress })
      yield* Effect.exit(sweep.pipe(pretend([], 2)))
      expect(readdirSync(path())).toEqual(["runs.jsonl"])
      appendFileSync(path("runs.jsonl"), '{"version":1,"id":"to')
      const seen = []
      const { runs } = yield* sweep.pipe(pretend(seen))
      expect(runs.map(({ pnl }) => pnl)).toEqual(["1", "3", "2"])
      expect(progress.slice(-2)).toMatchObject([
        { total: 3, done: 2, resumed: 2, leftMs: undefined },
        { done: 3, leftMs: 0 }
      ])
      yield* sweep.pipe(pretend(seen))
      expect(seen).toEqual([{ maxPosition: 2 }])
    })
  )

  it.effect("keeps a checkpoint only until it is whole", () =>
    Effect.gen(function* () {
      const path = scratch()
      const seen = []
      const sweep = Sweep.run({ ...base, grid, checkpoints: path() })
      yield* Effect.exit(sweep.pipe(pretend(seen, 1)))
      yield* sweep.pipe(pretend(seen))
      expect([seen.length, readdirSync(path())]).toEqual([3, []])
    })
  )

  it.effect("reuses no result once the data, or a file that the strategy imports, has changed", () =>
    Effect.gen(function* () {
      const path = scratch(strategyFiles)
      const runsFor = (data) => {
        const seen = []
        const sweep = Sweep.run({ recording: data, grid, strategy: path("taker.ts"), directory: path("out") })
        return Effect.map(sweep.pipe(pretend(seen)), () => seen.length)
      }
      expect(yield* runsFor(short)).toBe(3)
      expect(yield* runsFor({ ...short, label: "renamed" })).toBe(0)
      expect(yield* runsFor(Synthetic.linear({ seed: 4, durationMs: 500 }))).toBe(3)
      writeFileSync(path("lots.ts"), 'export const lots = "2"\n')
      expect(yield* runsFor(short)).toBe(3)
    })
  )

  it.effect.each([
    [{ grid: { "risk.maxPositon": [1] } }, 'Did you mean "risk.maxPosition"'],
    [{ grid: { "risk.maxPosition": [1, "many"] } }, 'Bad setting "risk.maxPosition"'],
    [{ grid: { "risk.maxPosition": [] } }, "no value"],
    [{ grid: { "data.tick": [1] } }, "cannot be swept"],
    [{ grid: { a: Sweep.range(1, 1000), b: Sweep.range(1, 1000) } }, "at most 100000 runs"],
    [{ grid, samples: 0 }, 'Bad setting "samples"'],
    [{ grid, strategy: "./missing.ts" }, "Cannot load the strategy ./missing.ts"]
  ])("refuses a mistake before any run: %#", ([options, message]) =>
    Effect.gen(function* () {
      const error = yield* Effect.flip(Sweep.run({ ...base, ...options }).pipe(pretend([], 0)))
      expect(error).toMatchObject({ _tag: "SettingsError", message: expect.stringContaining(message) })
    })
  )

  it.effect("refuses results of a newer version", () =>
    Effect.gen(function* () {
      const directory = scratch({ "runs.jsonl": '{"version":2}\n' })()
      const error = yield* Effect.flip(Sweep.run({ ...base, grid, directory }).pipe(pretend()))
      expect(error.message).toContain("version 2")
    })
  )

  it("steps through a range without float error", () => {
    expect(Sweep.range(0.1, 0.45, 0.1)).toEqual([0.1, 0.2, 0.3, 0.4])
    expect(() => Sweep.range(1, 2, 0)).toThrow("must go up")
  })
})
