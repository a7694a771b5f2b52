import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { Price, Size } from "escapement/core"
import { csv, failure, headers, lines, market, open, read, row } from "./files.ts"

const stepsOf = (instrument) => [Price.format(instrument, instrument.tick), Size.format(instrument, instrument.lot)]
const bids = (levels: string) =>
  csv(
    headers.book,
    levels.split(" ").map((level, i) => row(i, `false,bid,${level}`))
  )
const inferred = (text: string, settings = {}) =>
  Effect.map(open({ a: text }, { settings }), ({ venues }) => stepsOf(venues[0].instruments[0]))

const { book } = market(2100)
const lateUs = 300_000_000
const endingIn = (...rows: Array<string>) => ({ "a.csv": csv(headers.book, [...book, ...rows]) })

describe("inference", () => {
  it.effect("finds the step that the first values share", () =>
    Effect.gen(function* () {
      expect(yield* inferred(csv(headers.book, book))).toEqual(["0.5", "0.001"])
      expect(yield* inferred(bids("1,10 1.25,20 1.5,30 2,40 2.25,50 3,60 3.5,70 4,90"))).toEqual(["0.25", "10"])
      expect(yield* inferred(bids("0.00000812,91234567890 0.00000813,5"))).toEqual(["0.00000001", "1"])
    })
  )

  it.effect("does not trust a divisor that a few values share", () =>
    Effect.gen(function* () {
      expect(yield* inferred(bids("100,0.5 200,2.5"))).toEqual(["1", "0.1"])
    })
  )

  it.effect("gives way to settings, those of one instrument first", () =>
    Effect.gen(function* () {
      const settings = { tick: 0.01, lot: "0.5", instruments: { ABC: { lot: "0.0001" } } }
      expect(yield* inferred(bids("100,1"), settings)).toEqual(["0.01", "0.0001"])
      expect(yield* failure({ a: bids("100,1") }, { settings: { tick: "0.001", priceScale: 2 } })).toContain(
        "the tick, lot and scales of ABC do not fit together"
      )
    })
  )

  it.effect("a finer price late in a file is kept exactly, after a change of tick", () =>
    Effect.gen(function* () {
      const all = yield* lines(
        endingIn(row(lateUs, "false,bid,1100.125,0.00005"), row(lateUs + 1, "false,bid,1100.25,1"))
      )
      expect(all.slice(-3)).toEqual([
        `${lateUs} TickChange 0.025`,
        `${lateUs} Book 0.00005@1100.125 |`,
        `${lateUs + 1} Book 1@1100.25 |`
      ])
    })
  )

  it.effect("a trade between ticks leaves the tick of a book alone", () =>
    Effect.gen(function* () {
      const all = yield* lines({ ...endingIn(), "b.csv": csv(headers.trades, [row(lateUs, "1,buy,1100.13,1")]) })
      expect(all.at(-1)).toBe(`${lateUs} Trade buy 1@1100.13`)
      expect(all.join()).not.toContain("TickChange")
    })
  )

  it.effect("a price too fine for the scale is an error that names the cure", () =>
    Effect.gen(function* () {
      const files = endingIn(row(lateUs, "false,bid,1100.12345678,1"))
      expect(yield* failure(files)).toMatch(
        new RegExp(`^a.csv, line ${book.length + 2}: the price 1100.12345678 has more than .* data.priceScale higher$`)
      )
      expect((yield* lines(files, { settings: { priceScale: 8 } })).at(-1)).toBe(`${lateUs} Book 1@1100.12345678 |`)
    })
  )

  it.effect("a value that no scale can hold is refused at its own line", () =>
    Effect.gen(function* () {
      expect(yield* failure({ a: bids("1,1 1,0.30000000000000004") })).toContain(
        "a, line 3: the size 0.30000000000000004"
      )
      expect(yield* failure({ a: bids("1,1 1e30,1") })).toContain("a, line 3: the price 1e30 is too large")
    })
  )

  it.effect("an instrument that appears late is listed first, with steps from more than its first row", () =>
    Effect.gen(function* () {
      const late = ["2000,5", "2000.25,0.125"].map((level, i) => row(lateUs + i, `false,bid,${level}`, "NEW"))
      const { events, venues } = yield* read(endingIn(...late))
      expect(venues[0].instruments.map(({ id }) => id)).toEqual(["ABC"])
      expect(events.slice(-3).map(({ _tag }) => _tag)).toEqual(["Listed", "Book", "Book"])
      expect(stepsOf(events.at(-3).instruments[0])).toEqual(["0.01", "0.001"])
    })
  )
})
