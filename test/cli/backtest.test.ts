import { expect, it } from "@effect/vitest"
import { readdirSync, readFileSync } from "node:fs"
import { escapement, scratch, start } from "./cli.ts"
import { binanceText } from "./fixtures.ts"
import { exact, ledger, readCsv } from "./ledger.ts"

const json = async (...args: Array<string>) => {
  const { status, stderr, stdout } = await escapement(...args, "--json")
  expect(status, stderr).toBe(0)
  return JSON.parse(stdout)
}

it("with no file, a synthetic market trades, and the results agree with each other", async () => {
  const at = scratch()
  const summary = await json("backtest", "--out", at(), "--set", "sim.fees.maker=0.0002")
  expect(summary.synthetic).toBe(true)
  expect(readdirSync(at()).sort()).toEqual(["commands.csv", "fills.csv", "report.html", "summary.json"])
  expect(JSON.parse(readFileSync(at("summary.json"), "utf8"))).toEqual(summary)

  const [commands, fills] = [readCsv(at("commands.csv")), readCsv(at("fills.csv"))]
  expect(Object.keys(commands[0]).join()).toBe("time_us,type,instrument,key,order_id,side,price,size")
  expect(Object.keys(fills[0]).join()).toBe("time_us,instrument,order_id,side,price,size,fee,liquidity")
  expect([summary.commands, summary.fills]).toEqual([commands.length, fills.length])

  const books = ledger(fills, summary.instruments[0].valuation)
  expect(books.fees).toBeGreaterThan(0n)
  expect({
    position: exact(summary.positions.SYN),
    fees: exact(summary.fees),
    pnl: exact(summary.pnl) - exact(summary.funding)
  }).toEqual(books)
})

// CI runs this on two versions of Node. Change the digest only with a change of behaviour that is meant.
it("the synthetic run has one digest everywhere, and says that it is synthetic", async () => {
  const { stdout } = await escapement("backtest")
  expect(stdout).toMatch(/^Data .*synthetic/i)
  expect(stdout).toMatch(/^Quoting +\d+\.\d% of the time/m)
  expect(/^Digest +(\w+)$/m.exec(stdout)?.[1]).toBe("da512622c7833460")
})

it("a recording and its tape give one digest, and inspect tells what they hold", async () => {
  const at = scratch({ "a.log": binanceText() })
  await json("convert", at("a.log"), "--out", at("a.arrow"))
  const summary = await json("backtest", at("a.log"))
  expect(summary.commands).toBeGreaterThan(0)
  expect((await json("backtest", at("a.arrow"))).digest).toBe(summary.digest)
  expect((await json("inspect", at("a.log"))).instruments).toMatchObject([
    { id: "TESTUSDT", trades: 20, volume: "10", bestBid: "100", bestAsk: "100.1" }
  ])
})

it("a run without fills lists its halts, and says what to change", async () => {
  const at = scratch({ "a.log": binanceText() })
  const { status, stderr, stdout } = await escapement("backtest", at("a.log"), "--set", "safety.staleAfterMs=20")
  expect(status).toBe(0)
  expect(stdout).toMatch(/^StaleFeed +1 /m)
  expect(stderr).toMatch(/Nothing traded.*safety\.staleAfterMs/)
})

it("a journal is written once, and as input it is compared with the new fills", async () => {
  const at = scratch({ "a.log": binanceText() })
  const first = await json("backtest", at("a.log"), "--journal", at("j"), "--set", "sim.latency.entryMs=30")
  expect(first.fills).toBeGreaterThan(0)
  expect((await escapement("backtest", at("a.log"), "--journal", at("j"))).status).toBe(2)

  const same = await json("backtest", at("j"))
  expect(same).toMatchObject({ digest: first.digest, comparison: { recordedFills: first.fills, partsAt: null } })
  const late = await json("backtest", at("j"), "--set", "sim.latency.entryMs=2500")
  expect(late.comparison).toMatchObject({ simulatedFills: 0, partsAt: 0 })
})

const mine = `
import * as Schema from "effect/Schema"
import { Intent, Size, Strategy } from "escapement/core"
import { Key } from "./lib/key"

console.log("loading mine")

export const mine = Strategy.make({
  name: "mine",
  params: Schema.Struct({ size: Schema.String }),
  wants: ["Book"],
  step: (_, event, view, params) => {
    const { account, book, instrument } = view.market(event.instrument)
    if (account.position !== 0 || book.bestAsk === undefined) return undefined
    const size: Size.Size = Size.parse(instrument, params.size)
    return { intents: [Intent.place({ key: Key.Buy, instrument: instrument.id, side: "buy", price: book.bestAsk, size })] }
  }
})`

it("a TypeScript strategy runs from a folder with nothing installed, logs to stderr, and outlives a closed stdout", async () => {
  const at = scratch({ "a.log": binanceText(), "mine.ts": mine, "lib/key.ts": `export enum Key { Buy = "buy" }` })
  const run = start("backtest a.log --strategy mine.ts --set strategy.size=0.25 --out out".split(" "), { cwd: at() })
  run.child.stdout.destroy()
  expect(await run.ended).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^loading mine\n(Note: .*\n)*The results are in out.*\n$/)
  })
  expect(JSON.parse(readFileSync(at("out/summary.json"), "utf8"))).toMatchObject({
    strategy: "mine",
    positions: { TESTUSDT: "0.25" }
  })
})

it.each([
  ["\nconst = 1", /mine\.ts, line 2: /],
  ["export default 1", /exports no strategy/],
  [`throw new Error("no model")`, /Cannot load the strategy .*no model/]
])("a strategy file with %j is refused", async (source, message) => {
  const outcome = await escapement("backtest", "--strategy", scratch({ "mine.ts": source })("mine.ts"))
  expect(outcome).toMatchObject({ status: 2, stderr: expect.stringMatching(message) })
})
