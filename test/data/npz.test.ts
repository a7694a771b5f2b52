import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { ev, failure, lines, npy, open, read, t0, zip } from "./files.ts"

const [depth, trade, clear, snapshot, best] = [1, 2, 3, 4, 5]
const bid = ev.both + ev.buy
const ask = ev.both + ev.sell

const rows = [
  [bid + depth, 0, 100.1, 0.3],
  [bid + depth, 0, 100, 0.1 + 0.2],
  [bid + depth, 0, 90, 7],
  [ask + depth, 0, 100.2, 2],
  [ev.exchange + ev.sell + trade, 9, 100.1, 0.1],
  [ask + depth, 5, 100.2, 0],
  [ev.local + ev.sell + trade, 9, 100.1, 0.1],
  [ask + depth, 12, 100.5, 4],
  [bid + clear, 20, 99.9, 0],
  [bid + snapshot, 20, 99.9, 1],
  [bid + best, 30, 99.9, 2],
  [ask + best, 30, 100.5, 3]
] as const

const expected = [
  "0 Book 0.3@100.1 0.3@100 7@90 | 2@100.2",
  "5 Book | 0@100.2",
  "9 Trade sell 0.1@100.1",
  "12 Book | 4@100.5",
  "20 Snapshot 7@90 1@99.9 | 4@100.5",
  "30 Ticker 2@99.9 | 3@100.5"
]

const npz = (part, options?) => zip({ "data.npy": npy(part) }, options)

describe("hftbacktest's event files", () => {
  it.effect.each([
    ["deflated", npz(rows)],
    ["stored", npz(rows, { deflate: false })],
    ["zip64", zip({ "other.npy": "x", "data.npy": npy(rows) }, { wide: true })],
    ["bare", npy(rows)]
  ] as const)("are read %s, each event once and a clear only as far as it reaches", ([, file]) =>
    Effect.gen(function* () {
      expect(yield* lines({ "abc.npz": file })).toEqual(expected)
      expect((yield* read({ "abc.npz": file })).events[0]).toMatchObject({ timeUs: t0, exchangeTimeUs: t0 - 1000 })
    })
  )

  it.effect("of several days are one stream, wherever they are cut", () =>
    Effect.gen(function* () {
      for (let cut = 1; cut < rows.length; cut++) {
        const files = { "abc_20240102.npz": npz(rows.slice(cut)), "abc_20240101.npz": npz(rows.slice(0, cut)) }
        expect(yield* lines(files)).toEqual(expected)
      }
    })
  )

  it.effect("begin with the closing book of the day before, which has no times", () =>
    Effect.gen(function* () {
      const files = {
        "abc_20240102.npz": npz([[bid + trade, 7, 101, 1]]),
        "abc_20240101_eod.npz": npz([[ask + snapshot, null, 101, 2]])
      }
      expect(yield* lines(files)).toEqual(["7 Snapshot | 2@101", "7 Trade buy 1@101"])
    })
  )

  it.effect("take their instrument from their names, or from data.symbol", () =>
    Effect.gen(function* () {
      const idsOf = (names: Array<string>, settings = {}) =>
        Effect.map(open(Object.fromEntries(names.map((name) => [name, npz(rows)])), { settings }), ({ venues }) =>
          venues[0].instruments.map(({ id }) => id)
        )
      expect(yield* idsOf(["1000pepeusdt_20240808.npz", "eth-usd-2.npz"])).toEqual(["1000PEPEUSDT", "ETH-USD"])
      expect(yield* idsOf(["day.npz"], { symbol: "Mine" })).toEqual(["Mine"])
    })
  )

  it.effect.each([
    [npy(rows).subarray(0, -70), "the file is cut off: it holds 10 of its 12 rows"],
    [npz([[bid + 10, 0, 1, 1]]), "row 1: it holds single orders"],
    [npz([rows[0], [bid + depth, 1, NaN, 1]]), 'row 2: the price "NaN" is not a decimal'],
    [npz(rows, { deflate: false }).fill(1, 340, 341), "the zip archive is damaged"],
    [Buffer.from(npy(rows).toString("latin1").replace("'px'", "'py'"), "latin1"), 'it lacks the 64-bit field "px"']
  ] as const)("are refused with the cause (%#)", ([file, cause]) =>
    Effect.gen(function* () {
      expect(yield* failure({ "abc.npz": file })).toContain(cause)
    })
  )
})
