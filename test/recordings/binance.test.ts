import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { Binance } from "escapement/binance"
import { Book, Price, Size } from "escapement/core"
import { readFileSync } from "node:fs"
import { gunzipSync } from "node:zlib"
import { collect, read } from "../binance/lines.ts"
import { describeRecordings, recording } from "./recordings.ts"

const cryptofeed = ["ws", "depth-snapshots", "exchangeInfo"].map(
  (part) => `binance/cryptofeed-2021-07-22-${part}.txt.gz`
)
const days = ["binance/btcusdt-2024-08-08.gz", "binance/btcusdt-2023-04-04.gz"]

const linesIn = (name) =>
  gunzipSync(readFileSync(recording(name)))
    .toString()
    .trim()
    .split("\n")
const messagesIn = (lines) =>
  lines.flatMap((line) => (line.includes('"data"') ? JSON.parse(line.slice(line.indexOf("{"))).data : []))

/** Compares the book after each update with the ticker of the same update id, and counts the comparisons. */
const compare = ({ events, instruments }, messages) => {
  let compared = 0
  for (const instrument of instruments.values()) {
    const own = messages.filter(({ s }) => s === instrument.id)
    const tickers = new Map(own.filter(({ e }) => e === "bookTicker").map((it) => [it.u, it]))
    const books = events.filter((event) => event._tag === "Book" && event.instrument === instrument.id)
    // There are no gaps, so the events after the first are the last updates, one for one.
    const updates = own.filter(({ e }) => e === "depthUpdate").slice(1 - books.length)
    const book = Book.make(instrument.tick)
    book.apply(books[0])
    for (const [i, { T, u }] of updates.entries()) {
      book.apply(books[i + 1])
      const ticker = tickers.get(u)
      if (ticker === undefined) continue
      const top = ["buy", "sell"].flatMap((side) => {
        const [[price, size]] = book.levels(side, 1)
        return [Number(Price.format(instrument, price)), Number(Size.format(instrument, size))]
      })
      expect([books[i + 1].exchangeTimeUs, ...top]).toEqual([
        T * 1000,
        ...[ticker.b, ticker.B, ticker.a, ticker.A].map(Number)
      ])
      compared++
    }
  }
  return compared
}

describeRecordings("Binance recordings", [...days, ...cryptofeed], () => {
  it.effect.each([[days[0]], [days[1]], cryptofeed].map((names) => ({ names })))(
    "$names.0: the rebuilt book agrees with the book ticker at equal update ids, and every trade counts once",
    ({ names }) =>
      Effect.gen(function* () {
        const result = yield* collect(yield* Binance.recording(names.map(recording)))
        const messages = messagesIn(linesIn(names[0]))
        expect(compare(result, messages)).toBeGreaterThan(40)
        expect(result.notices).toEqual([])
        const trades = messages.filter(({ e }) => e === "trade" || e === "aggTrade")
        expect(result.shown("Trade").map(({ offBook, price, size }) => [+price, +size, offBook])).toEqual(
          trades.map(({ p, q, X }) => [+p, +q, X === "INSURANCE_FUND"])
        )
      })
  )

  it.effect.each([...days, cryptofeed[0]])("%s without its snapshots still agrees with the book ticker", (name) =>
    Effect.gen(function* () {
      const lines = linesIn(name).filter((line) => !line.includes("lastUpdateId"))
      const result = yield* read([lines])
      expect(compare(result, messagesIn(lines))).toBeGreaterThan(30)
      expect(result.notices).toEqual(["no snapshot"])
    })
  )

  it.effect("four symbols' snapshots, stripped of their names, find their books", () =>
    Effect.gen(function* () {
      const [frames, snapshots] = cryptofeed.map(linesIn)
      const named = yield* read([frames, snapshots])
      const bare = yield* read([frames, snapshots.map((line) => line.replace(/^\S+ -> /, ""))])
      expect(named.instruments.size).toBe(4)
      for (const id of named.instruments.keys()) expect(bare.book(id)).toEqual(named.book(id))
    })
  )
})
