import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { Recording } from "escapement/data"
import { existsSync, readdirSync, readlinkSync, symlinkSync } from "node:fs"
import { gzipSync } from "node:zlib"
import {
  backtest,
  contentOf,
  csv,
  failure,
  headers,
  kindsOf,
  lines,
  linesOf,
  market,
  open,
  read,
  row,
  scratch,
  seeded,
  zip
} from "./files.ts"

const trades = (count: number, symbol = "ABC", fromUs = 0) =>
  csv(
    headers.trades,
    Array.from({ length: count }, (_, i) => row(fromUs + 1000 * i, `${i},buy,10,1.25`, symbol))
  )

const textOf = (recording: Recording.Recording) =>
  Effect.map(contentOf(recording), ({ events }) =>
    JSON.stringify(events, (_, value) => (typeof value === "bigint" ? `${value}` : value))
  )

const openUnder = (folder: string) =>
  readdirSync("/proc/self/fd").filter((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`).startsWith(folder)
    } catch {
      return false
    }
  }).length

describe("input that cannot be read", () => {
  it.effect("a missing file and an empty folder are named", () =>
    Effect.gen(function* () {
      const path = scratch()
      expect((yield* Effect.flip(Recording.open(path("a.csv")))).message).toBe(
        `${path("a.csv")}: no such file or folder`
      )
      expect((yield* Effect.flip(Recording.open(path()))).message).toContain("the folder is empty")
    })
  )

  it.effect.each([
    ["", "a: the file is empty"],
    [gzipSync("\n \n"), "a: the file is empty"],
    [`${headers.trades}\n`, "a: it is empty of market data"],
    ["Dear diary,\n", 'a: unknown format. It begins "Dear diary,"'],
    ["PAR1....", "a: it is a Parquet file"],
    [zip({ "[Content_Types].xml": "x", "xl/workbook.xml": "x" }), "a: it is a workbook"],
    [zip({ "a.csv": "x", "b.csv": "x" }), 'a: the archive holds "a.csv", "b.csv"'],
    [gzipSync(gzipSync(gzipSync("x"))), "a: it is an archive within an archive"],
    [gzipSync(trades(5000)).subarray(0, -100), "a: the file is cut off: its gzip stream ends early"],
    [gzipSync(trades(5)).fill(7, 30, 40), "a: the compressed data is damaged"],
    [zip({ "a.csv": trades(5) }).subarray(0, -30), "a: the file is cut off"],
    [trades(3).slice(0, -12), "a, line 4: the file is cut off: its last line has no ending"],
    [`${trades(3)}venue,"ABC\n`, "a: the file is cut off: a quote is never closed"]
  ] as const)("gives one clear message (%#)", ([content, message]) =>
    Effect.gen(function* () {
      expect(yield* failure({ a: content })).toContain(message)
    })
  )

  it.effect("a line past the limit is refused before its end is read", () =>
    Effect.gen(function* () {
      // The damage behind the long line would be the error, if the reader came that far.
      const megabyte = gzipSync(Buffer.alloc(2 ** 20, "9"))
      const file = Buffer.concat([gzipSync(trades(1)), ...Array(40).fill(megabyte), megabyte.subarray(0, 50)])
      expect(yield* failure({ "a.gz": file })).toBe("a.gz, line 3: the line is longer than 16 MiB, which is the limit")
    })
  )

  it.effect("a misspelt setting suggests the right one", () =>
    Effect.gen(function* () {
      expect(yield* failure({ a: trades(1) }, { settings: { tik: "1" } })).toContain('Did you mean "data.tick"?')
    })
  )
})

describe("a file that was cut off", () => {
  const cut = Buffer.concat([gzipSync(trades(3).slice(0, -2)), gzipSync("5\nmore").subarray(0, 6)])

  it.effect("is read to its last whole line if it is named as unfinished", () =>
    Effect.gen(function* () {
      const recording = yield* open({ "a.gz.part": cut, "b.gz.part": "" })
      expect(yield* linesOf(recording)).toEqual(["0 Trade buy 1.25@10", "1000 Trade buy 1.25@10"])
      expect(kindsOf(recording)).toEqual(expect.arrayContaining(["unfinished", "cut-off", "skipped"]))
    })
  )

  it.effect("is read so by any name with data.allowCutOff", () =>
    Effect.gen(function* () {
      expect(yield* failure({ "a.gz": cut })).toContain("data.allowCutOff")
      expect(yield* lines({ "a.gz": cut }, { settings: { allowCutOff: true } })).toHaveLength(2)
    })
  )

  it.effect("gets a notice where the cut may be inside its last number", () =>
    Effect.gen(function* () {
      const recording = yield* open({ a: trades(2).slice(0, -2) })
      yield* linesOf(recording)
      expect(kindsOf(recording)).toContain("last-line")
    })
  )
})

describe("many files", () => {
  it.effect("scenario 19: a month of daily files gives one result for any split into files or chunks", () =>
    Effect.gen(function* () {
      const early = market(2300)
      const late = market(300, { symbol: "LATE", seed: 2, fromUs: 195_000_000 })
      const byTime = (rows: Array<string>) => rows.toSorted((a, b) => Number(a.split(",")[3]) - Number(b.split(",")[3]))
      const random = seeded(19)
      // Cuts fall anywhere: inside a message, and inside the opening snapshot.
      const split = (name: string, header: string, rows: Array<string>) => {
        const cuts = [0, 3, 6, ...Array.from({ length: 27 }, () => random(rows.length))].toSorted((a, b) => a - b)
        return cuts.map((from, day) => {
          const text = csv(header, rows.slice(from, cuts[day + 1]))
          return [`${name}-${day}.csv`, day % 2 ? gzipSync(text) : text] as const
        })
      }
      const [book, prints] = [byTime([...early.book, ...late.book]), byTime([...early.trades, ...late.trades])]
      const whole = { "book.csv": csv(headers.book, book), "trades.csv": csv(headers.trades, prints) }
      const daily = [...split("book", headers.book, book), ...split("trades", headers.trades, prints)]
      const bySymbol = {
        ...Object.fromEntries(split("z", headers.book, early.book)),
        "y.csv": csv(headers.book, late.book),
        "x.csv": csv(headers.trades, late.trades),
        "w.csv": csv(headers.trades, early.trades)
      }

      const reference = yield* open(whole)
      const expected = yield* textOf(reference)
      const summary = yield* backtest(reference)
      expect(expected).toContain('"Listed"')
      expect(summary.fills).toBeGreaterThan(100)
      for (const recording of [
        yield* open(whole, { chunkBytes: 257 }),
        yield* open(Object.fromEntries(daily.toReversed())),
        yield* Recording.open(scratch(bySymbol)())
      ]) {
        expect(recording.venues).toEqual(reference.venues)
        expect((yield* textOf(recording)) === expected).toBe(true)
        expect((yield* backtest(recording)).digest).toBe(summary.digest)
      }
    })
  )

  it.effect.skipIf(!existsSync("/proc/self/fd"))(
    "scenario 19: only the present day's file is open, and none after",
    () =>
      Effect.gen(function* () {
        // Each is longer than what is read ahead.
        const days = Array.from({ length: 5 }, (_, day) => [`${day}.csv`, trades(10_000, "ABC", day * 86_400e6)])
        const folder = scratch(Object.fromEntries(days))()
        const recording = yield* Recording.open(folder)
        const counts: Array<number> = []
        const shares: Array<number> = []
        yield* Stream.runForEachArray(recording.events, () =>
          Effect.sync(() => counts.push(openUnder(folder)) + shares.push(recording.progress()))
        )
        expect(Math.max(...counts)).toBe(1)
        expect(shares).toEqual(shares.toSorted((a, b) => a - b))
        expect([shares[0] < 0.2, recording.progress()]).toEqual([true, 1])
        yield* Stream.runHead(recording.events)
        expect(openUnder(folder)).toBe(0)
      })
  )

  it.effect("a folder is searched to any depth, past what is hidden, empty or no data", () =>
    Effect.gen(function* () {
      const path = scratch({
        "a/b/c.csv": trades(2),
        "README.md": "Notes\n",
        ".DS_Store": "x",
        "none.csv.gz": gzipSync("")
      })
      symlinkSync(path(), path("a/loop"))
      const recording = yield* Recording.open([path(), path("a/b/c.csv")])
      expect(yield* linesOf(recording)).toHaveLength(2)
      expect(recording.notices!()[0]).toMatchObject({ kind: "skipped", count: 2 })
    })
  )

  it.effect("a file in a folder that is named like data and is none is an error", () =>
    Effect.gen(function* () {
      const error = yield* Effect.flip(Recording.open(scratch({ "a.csv": trades(2), "b.csv.gz": "<html>" })()))
      expect(error.message).toContain("b.csv.gz: unknown format")
    })
  )

  it.effect("the same day twice is an error, not double the volume", () =>
    Effect.gen(function* () {
      expect(yield* failure({ "a.csv": trades(3), "a.csv.gz": gzipSync(trades(3)) })).toContain(
        "a.csv.gz: it overlaps a.csv"
      )
    })
  )

  it.effect("a line whose time steps back keeps its place, also as the first of a file", () =>
    Effect.gen(function* () {
      const rows = [0, 50, 40, 60].map((us, i) => row(us, `${i},buy,10,${i + 1}`))
      const expected = ["0 Trade buy 1@10", "50 Trade buy 2@10", "50 Trade buy 3@10", "60 Trade buy 4@10"]
      expect(yield* lines({ a: csv(headers.trades, rows) })).toEqual(expected)
      expect(yield* lines({ b: csv(headers.trades, rows.slice(0, 2)), a: csv(headers.trades, rows.slice(2)) })).toEqual(
        expected
      )
    })
  )
})

describe("selecting instruments", () => {
  const files = { "a.csv": trades(2500), "b.csv": trades(2, "XYZ", 9e6) }

  it.effect("keeps those asked for, however late they begin", () =>
    Effect.gen(function* () {
      const { events, venues } = yield* read(files, { instruments: ["XYZ"] })
      expect(venues[0].instruments.map(({ id }) => id)).toEqual(["XYZ"])
      expect(events.map((event) => event.instrument)).toEqual(["XYZ", "XYZ"])
      expect((yield* read(files, { instruments: ["ABC", "XYZ"] })).events).toHaveLength(2503)
    })
  )

  it.effect("an unknown id is an error that suggests the nearest", () =>
    Effect.gen(function* () {
      expect(yield* failure(files, { instruments: ["ABC", "xyz"] })).toContain(
        'no instrument "xyz". Did you mean "XYZ"?'
      )
    })
  )
})
