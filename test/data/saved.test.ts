import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { gzipSync } from "node:zlib"
import { backtest, csv, failure, headers, lines, market, open, read, row, zip } from "./files.ts"

const { book } = market(60)
const clean = csv(headers.book, book)
const table = [headers.book, ...book].map((line) => line.split(","))

const save = (rows: Array<Array<string>>, delimiter = ",") => rows.map((cells) => `${cells.join(delimiter)}\n`).join("")
const change = (columns: Array<number>, to: (cell: string) => string) =>
  table.map((cells, line) => cells.map((cell, column) => (line > 0 && columns.includes(column) ? to(cell) : cell)))
const times = (to: (us: string) => string) => change([2, 3], to)
const numbers = (to: (text: string) => string) => change([6, 7], to)
const iso = (us: string, hours = 0) =>
  new Date(Number(us.slice(0, -3)) + hours * 3_600_000).toISOString().replace("Z", us.slice(-3))
const quoted = (rows: Array<Array<string>>) => rows.map((cells) => cells.map((cell) => `"${cell}"`))
const commas = numbers((text) => text.replace(".", ","))
const thousands = (text: string, mark: string) => text.replace(/^(\d)(\d{3})/, `$1${mark}$2`)

const forms: Record<string, string | Uint8Array> = {
  gzip: gzipSync(clean),
  "several gzip members": Buffer.concat([gzipSync(clean.slice(0, 1001)), gzipSync(clean.slice(1001))]),
  "gzip twice": gzipSync(gzipSync(clean)),
  "a zip archive": zip({ "__MACOSX/._a.csv": "x", "a.csv": clean }),
  "a byte-order mark": `\uFEFF${clean}`,
  "UTF-16": Buffer.from(`\uFEFF${clean}`, "utf16le"),
  "UTF-16, big-endian, in gzip": gzipSync(Buffer.from(`\uFEFF${clean}`, "utf16le").swap16()),
  "UTF-16 without a mark": Buffer.from(clean, "utf16le"),
  CRLF: clean.replaceAll("\n", "\r\n"),
  "CR CR LF": clean.replaceAll("\n", "\r\r\n"),
  "CR alone": clean.replaceAll("\n", "\r"),
  "no last line ending": clean.trimEnd(),
  tabs: save(table, "\t"),
  "spaces after commas": save(table, ", "),
  "semicolons and decimal commas": save(commas, ";"),
  "tabs and decimal commas": save(commas, "\t"),
  "quoted decimal commas": save(quoted(commas)),
  "quoted thousands": save(quoted(numbers((text) => thousands(text, ",")))),
  "points between thousands": save(
    numbers((text) => thousands(text.replace(".", ","), ".")),
    ";"
  ),
  "quoted cells": save(quoted(table)),
  "reordered columns": save(table.map((cells) => cells.toReversed())),
  "an extra column of any text": save(table.map((cells, line) => [line ? '"a, ""b""\nc;"' : "note", ...cells])),
  "an extra column in a code page": Buffer.from(save(table.map((cells) => [...cells, "café"])), "latin1"),
  "trailing commas": save(table.map((cells) => [...cells, "", ""])),
  "a pandas index": save(table.map((cells, line) => [line ? `${line - 1}` : "", ...cells])),
  "a pandas index and tabs": save(
    table.map((cells, line) => [line ? `${line - 1}` : "", ...cells]),
    "\t"
  ),
  "upper case": clean.toUpperCase(),
  "lower case": clean.toLowerCase(),
  "names with spaces": clean.replace("local_timestamp,is_snapshot", "Local Timestamp,Is Snapshot"),
  "flags as numbers": save(change([4], (flag) => (flag === "true" ? "1" : "0"))),
  "blank rows": `\n${clean.replaceAll("\n", "\n \n,,,,,,,\n")}`,
  "a title above the header": `sep=,\nABC, by timestamp\n\n${clean}`,
  "a comment and a repeated header": csv(headers.book, book.toSpliced(5, 0, "# part two", `\uFEFF${headers.book}`)),
  exponents: save(numbers((text) => Number(text).toExponential())),
  "floats at full length": save(numbers((text) => Number(text).toExponential(18))),
  "trailing zeros": save(numbers((text) => Number(text).toFixed(10))),
  "times in s": save(times((us) => `${us.slice(0, -6)}.${us.slice(-6)}`)),
  "times in s with a decimal comma": save(
    times((us) => `${us.slice(0, -6)},${us.slice(-6)}`),
    ";"
  ),
  "times in ms": save(times((us) => `${us.slice(0, -3)}.${us.slice(-3)}`)),
  "times in ns": save(times((us) => `${us}999`)),
  "times as floats": save(times((us) => `${us}.0`)),
  "times with exponents": save(times((us) => Number(us).toExponential())),
  "times grouped in thousands": save(
    times((us) => us.replace(/\B(?=(\d{3})+$)/g, ".")),
    ";"
  ),
  "times in ISO 8601": save(times((us) => `${iso(us)}Z`)),
  "times with a zone": save(times((us) => `${iso(us, 5.5)}+05:30`)),
  "times as pandas writes them": save(times((us) => iso(us).replace("T", " ")))
}

describe("a file as people save it", () => {
  it.effect.each(Object.keys(forms))("reads like a clean one with %s", (form) =>
    Effect.gen(function* () {
      expect(yield* read({ "a.csv": forms[form] })).toEqual(yield* read({ "a.csv": clean }))
    })
  )

  it.effect("gives the same digest as a clean one", () =>
    Effect.gen(function* () {
      const saved = Buffer.from(`\uFEFFABC\n${save(commas, ";").toUpperCase().replaceAll("\n", "\r\n")}`, "utf16le")
      const expected = yield* Effect.flatMap(open({ "a.csv": clean }), backtest)
      expect(expected.fills).toBeGreaterThan(0)
      expect((yield* Effect.flatMap(open({ "b.txt": saved }), backtest)).digest).toBe(expected.digest)
    })
  )

  it.effect("is refused where a spreadsheet has rounded its times", () =>
    Effect.gen(function* () {
      const message = yield* failure({ "a.csv": save(times((us) => Number(us).toExponential(5).toUpperCase())) })
      expect(message).toContain('a.csv, line 2: the time "1.70000E+15" has lost precision')
    })
  )

  it.effect("may have a round time among exact ones with exponents", () =>
    Effect.gen(function* () {
      const rows = ["venue,ABC,,1.7e+15,1,buy,10,1", "venue,ABC,,1.700000000123456e+15,2,buy,10,1"]
      expect(yield* lines({ "a.csv": csv(headers.trades, rows) })).toEqual([
        "-123456 Trade buy 1@10",
        "0 Trade buy 1@10"
      ])
    })
  )

  it.effect("is refused where a number could be read in two ways", () =>
    Effect.gen(function* () {
      const trades = (...prices: Array<string>) =>
        csv(
          headers.trades,
          prices.map((price, i) => row(i, `${i},buy,${price},1`))
        )
      expect(yield* failure({ "a.csv": trades('"1,250"') })).toContain('a.csv, line 2: "1,250" is ambiguous')
      expect(yield* failure({ "a.csv": trades('"12.5"', '"12,5"') })).toContain('a.csv, line 3: "12,5" is ambiguous')
      expect(yield* lines({ "a.csv": trades('"1,250"', '"1,250.5"') })).toContain("0 Trade buy 1@1250")
      expect(yield* lines({ "a.csv": trades('"1,250"', '"1,25"') })).toContain("0 Trade buy 1@1.25")
    })
  )

  it.effect("is refused where a date does not say which number is the month", () =>
    Effect.gen(function* () {
      const message = yield* failure({ "a.csv": save(times(() => "01/02/2024 10:00:00")) })
      expect(message).toContain('a.csv, line 2: "01/02/2024 10:00:00" is not a time')
    })
  )
})
