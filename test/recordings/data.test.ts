import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { Binance } from "escapement/binance"
import { Inspect, Recording, Tape } from "escapement/data"
import { Polymarket } from "escapement/polymarket"
import { readFileSync } from "node:fs"
import { gunzipSync } from "node:zlib"
import { backtest, open, scratch } from "../data/files.ts"
import { describeRecordings, recording } from "./recordings.ts"

const formats = [Binance.format, Polymarket.format]
const trades = "tardis/binance-futures_trades_2020-02-22_BTCUSDT.csv.gz"
const quotes = "tardis/binance-futures_quotes_2020-02-22_BTCUSDT.csv.gz"
const logs = ["binance/btcusdt-2023-04-04.gz", "polymarket/markets-2026-07-04.log.gz"]

const linesOf = (name: string) =>
  gunzipSync(readFileSync(recording(name)))
    .toString()
    .trimEnd()
    .split("\n")

describeRecordings("real Tardis files", [trades, quotes], () => {
  it.effect("are counted and summed as plain arithmetic does", () =>
    Effect.gen(function* () {
      const amounts = linesOf(trades)
        .slice(1)
        .map((line) => Math.round(Number(line.split(",")[7]) * 1000))
      const [, , , , , bestAsk, bestBid] = linesOf(quotes).at(-1)!.split(",")
      const { instruments } = yield* Inspect.run(yield* Recording.open([recording(trades), recording(quotes)]))
      const volume = String(amounts.reduce((sum, amount) => sum + amount) / 1000)
      expect(instruments).toMatchObject([
        { id: "BTCUSDT", tick: "0.01", lot: "0.001", trades: amounts.length, volume, bestBid, bestAsk }
      ])
    })
  )

  it.effect("of every type open as one folder", () =>
    Effect.gen(function* () {
      const { instruments } = yield* Inspect.run(yield* Recording.open(recording("tardis")))
      expect(instruments).toMatchObject([
        { id: "BTCUSDT", bookUpdates: 20 },
        { id: "BTC-PERPETUAL", tick: "0.5", lot: "10", bestBid: null }
      ])
    })
  )
})

describeRecordings("real recordings", [trades, quotes, ...logs], () => {
  it.effect.each([[trades, quotes], ...logs.map((log) => [log])].map((names) => ({ names })))(
    "give one digest with their tape: $names",
    ({ names }) =>
      Effect.gen(function* () {
        const source = yield* Recording.open(names.map(recording), { formats })
        const path = scratch()("a.tape")
        yield* Tape.write(source, path)
        const expected = yield* backtest(source)
        expect(expected.fills).toBeGreaterThan(0)
        expect(yield* backtest(yield* Tape.open(path))).toEqual(expected)
      })
  )

  it.effect.each(logs)("scenario 19: %s gives one digest when it is cut into thirty files", (name) =>
    Effect.gen(function* () {
      const lines = linesOf(name)
      const length = Math.ceil(lines.length / 30)
      const parts = Array.from({ length: 30 }, (_, day) => [
        `${day}.log`,
        `${lines.slice(day * length, (day + 1) * length).join("\n")}\n`
      ])
      const whole = yield* backtest(yield* Recording.open(recording(name), { formats }))
      const split = yield* backtest(yield* open(Object.fromEntries(parts.toReversed()), { formats, chunkBytes: 4099 }))
      expect(split.digest).toBe(whole.digest)
    })
  )
})
