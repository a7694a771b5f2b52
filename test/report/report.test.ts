import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as TestClock from "effect/testing/TestClock"
import { existsSync, readdirSync, readFileSync } from "node:fs"
import { Core, Instrument, Intent, Levels, Price, Size, Strategy } from "escapement/core"
import { Report } from "escapement/report"
import { Journal, Observer, Runtime } from "escapement/runtime"
import { ScriptedVenue } from "escapement/testing"
import { scratch } from "../cli/cli.ts"
import { chartsOf, tableOf } from "./page.ts"

const files = ["commands.csv", "fills.csv", "report.html", "summary.json"]

/** Places these buy orders on the first book. */
const buying = (...orders) =>
  Strategy.make({
    name: "buyer",
    wants: ["Book"],
    step: (_, _input, view) => {
      if (view.nowUs > 0) return
      const intents = orders.map(({ id = "TEST", key = "bid", price, size }) => {
        const { instrument } = view.market(id)
        return Intent.place({
          key,
          instrument: id,
          side: "buy",
          price: Price.parse(instrument, price),
          size: Size.parse(instrument, size)
        })
      })
      return { intents }
    }
  })

const around = (mid: number, after = "0 seconds") => ({ bids: [[mid - 1, 10]], asks: [[mid + 1, 10]], after })

/** Plays a script with a report and a journal attached, and gives a reader of the files. */
const reported = (strategy, script, { config = {}, spec = {} } = {}) =>
  Effect.gen(function* () {
    const path = scratch()
    const report = yield* Report.make({ directory: path(), label: "a script" })
    const core = yield* Core.make({ strategy, config: { runId: "r", ...config } })
    const journal = Journal.memory({ snapshotEvery: 3 })
    const parts = [Layer.succeed(Core.Core, core), Observer.layer(report.observer), Journal.layer(journal)]
    const summary = yield* Effect.gen(function* () {
      const venue = yield* ScriptedVenue.ScriptedVenue
      yield* Effect.scoped(Effect.flatMap(Runtime.start, (runtime) => Effect.gen(() => script(venue, runtime))))
      return core.summary()
    }).pipe(Effect.provide(Runtime.layer.pipe(Layer.provide(parts), Layer.provideMerge(ScriptedVenue.layer(spec)))))
    yield* report.finish({ summary, setup: core.setup })
    const read = (name: string) => readFileSync(path(name), "utf8")
    const rows = (name: string) => read(name).trimEnd().split("\n")
    return { summary, journal, read, rows, page: read("report.html") }
  })

/** Buys 2 at 99 with the mid at 100. The mid is then 102 after 1 s, 97 after 10 s and 104 after 60 s. */
function* oneFill(venue, runtime) {
  yield* venue.book(around(100))
  yield* venue.accept("bid")
  yield* TestClock.adjust("1 second")
  yield* venue.fill("bid", { size: 2, fee: "0.1" })
  yield* venue.book(around(102, "500 millis"))
  yield* venue.book(around(97, "5 seconds"))
  yield* venue.book(around(104, "30 seconds"))
  yield* TestClock.adjust("70 seconds")
  yield* runtime.halt("lunch")
  yield* venue.cancel("bid")
  yield* TestClock.adjust("4 seconds")
  yield* runtime.resume
}

const bid = buying({ price: "99", size: "8" })

describe("a report", () => {
  it.effect("lists commands and fills in decimals, and holds the summary as it is", () =>
    Effect.gen(function* () {
      const { read, rows, summary } = yield* reported(bid, oneFill)
      const [head, placed, ...rest] = rows("commands.csv")
      const id = placed.split(",")[4]
      expect(head).toBe("time_us,type,instrument,key,order_id,side,price,size")
      expect(placed).toBe(`0,new,TEST,bid,${id},buy,99,8`)
      expect(rest).toEqual(["71000000,cancel_all,,,,,,"])
      expect(rows("fills.csv")).toEqual([
        "time_us,instrument,order_id,side,price,size,fee,liquidity",
        `1000000,TEST,${id},buy,99,2,0.1,maker`
      ])
      expect(JSON.parse(read("summary.json"))).toEqual(summary)
    })
  )

  it.effect("splits PnL into spread, inventory, fees and funding, and marks fills out", () =>
    Effect.gen(function* () {
      const { page } = yield* reported(bid, function* (venue, runtime) {
        yield* oneFill(venue, runtime)
        yield* venue.push({ _tag: "FundingPaid", id: "f", instrument: "TEST", amount: -(10n ** 18n) })
      })
      expect(tableOf(page, "pnl")[0]).toEqual(["TEST", "8.9", "2", "8", "-0.1", "-1", "2"])
      const [, ...figures] = tableOf(page, "fills")[0]
      expect(figures.slice(0, 5)).toEqual(["1", "2", "198", "100.0%", "25.0%"])
      for (const [at, mid] of [102, 97, 104].entries())
        expect(Number(figures[5 + at])).toBeCloseTo((1e4 * (mid - 99)) / 99, 4)
    })
  )

  it.effect("charts PnL, drawdown, quotes, inventory and halts", () =>
    Effect.gen(function* () {
      const { drawdown, halts, markets, pnl } = chartsOf((yield* reported(bid, oneFill)).page)
      expect(pnl.values).toEqual([0, 1.9, 5.9, -4.1, 9.9])
      expect(drawdown.values).toEqual([0, -10, 0])
      expect(markets[0]).toMatchObject({
        mid: { values: [100, 102, 97, 104] },
        bid: { stepsUs: [0, 71e6], values: [99, null] },
        buys: { stepsUs: [1e6], values: [99] },
        position: { values: [0, 2] }
      })
      expect(halts).toEqual([{ fromUs: 71e6, toUs: 75e6, haltedUs: 4e6, cause: "Operator" }])
    })
  )

  it.effect("measures spread against the mid before the fill, even if the book's move was heard first", () =>
    Effect.gen(function* () {
      const { page } = yield* reported(bid, function* (venue) {
        yield* venue.book(around(100))
        yield* venue.accept("bid")
        yield* TestClock.adjust("1 second")
        yield* venue.book(around(95))
        yield* venue.fill("bid", { size: 1 })
      })
      expect(tableOf(page, "pnl")[0].slice(1, 4)).toEqual(["-4", "1", "-5"])
      expect(tableOf(page, "fills")[0].slice(-3)).toEqual(["–", "–", "–"])
    })
  )

  it.effect("finds that mid also where the recorder's clock ran behind the exchange's", () =>
    Effect.gen(function* () {
      const { page } = yield* reported(bid, function* (venue) {
        yield* venue.book(around(100))
        yield* venue.accept("bid")
        for (const [second, mid] of [
          [1, 101],
          [2, 95]
        ]) {
          yield* TestClock.adjust("1 second")
          const levels = Levels.make({ bids: [[100 * mid - 100, 1]], asks: [[100 * mid + 100, 1]] })
          yield* venue.push({
            _tag: "Book",
            exchangeTimeUs: (second + 5) * 1e6,
            instrument: "TEST",
            snapshot: true,
            levels
          })
        }
        yield* venue.fill("bid", { size: 1 })
      })
      expect(tableOf(page, "pnl")[0][2]).toBe("2")
    })
  )

  it.effect("takes a reversed fill out again, and shows NO orders in YES prices", () =>
    Effect.gen(function* () {
      const spec = { instruments: Instrument.binary({ yes: "1", no: "2" }) }
      const { page, rows, summary } = yield* reported(
        buying({ id: "2", price: "0.38", size: "50" }),
        function* (venue) {
          yield* venue.book({ bids: [["0.58", 100]], asks: [["0.62", 100]] })
          yield* venue.accept("bid")
          yield* venue.fill("bid", { size: 10, fee: "0.01" })
          yield* venue.fill("bid", { size: 30, fee: "0.03", settled: false, liquidity: "taker" })
          yield* TestClock.adjust("2 seconds")
          yield* venue.reverse("bid")
        },
        { spec }
      )
      const fills = rows("fills.csv").map((row) => row.split(",").slice(3).join(" "))
      expect(fills.slice(1)).toEqual(["buy 0.38 10 0.01 maker", "buy 0.38 30 0.03 taker", "sell 0.38 30 -0.03 taker"])
      expect(summary).toMatchObject({ fees: "0.01", positions: { 2: "10" } })
      expect(tableOf(page, "pnl")[0]).toEqual(["2 NO", "0.19", "0.2", "0", "-0.01", "0", "10"])
      expect(tableOf(page, "fills")[0][4]).toBe("100.0%")
      expect(chartsOf(page).markets).toMatchObject([
        { ask: { values: [0.62, null] }, position: { values: [0, -10, -40, -10] } }
      ])
    })
  )

  it.effect("tells what was denied, and how long the rest waited", () =>
    Effect.gen(function* () {
      const orders = ["1", "1", "1", "9"].map((size, at) => ({ key: `k${at}`, price: "99", size }))
      const config = { rateLimit: { perSecond: 2, burst: 1 }, risk: { maxOrderSize: 5 } }
      const { page } = yield* reported(
        buying(...orders),
        function* (venue) {
          yield* venue.book(around(100))
          yield* TestClock.adjust("2 seconds")
          yield* venue.takeCommands
        },
        { config }
      )
      const funnel = page.split('id="funnel"')[1].split("</ol>")[0]
      expect([...funnel.matchAll(/value="(\d+)"/g)].map(([, count]) => Number(count))).toEqual([4, 1, 0, 2, 3])
      expect(tableOf(page, "waits")).toEqual([
        ["All sent", "3", "500 ms", "1 s", "1 s"],
        ["Rate limit", "2", "500 ms", "1 s", "1 s"]
      ])
    })
  )

  it.effect("keeps names as text, and token ids as they are", () =>
    Effect.gen(function* () {
      const ids = ["=1+1", "</script><b>", "9".repeat(77)]
      const keys = ["-2+3", ' @a,"b"', "-1"]
      const { page, rows } = yield* reported(
        buying(...ids.map((id, at) => ({ id, key: keys[at], price: "99", size: "1" }))),
        function* (venue) {
          yield* venue.book(around(100))
        },
        { spec: { instruments: ids.map((id) => Instrument.linear({ id, tick: "1", lot: "1" })) } }
      )
      const [, first, second, third] = rows("commands.csv")
      expect(first).toContain(",new,'=1+1,'-2+3,")
      expect(second).toContain(`,new,</script><b>,"' @a,""b""",`)
      expect(third).toContain(`,new,${ids[2]},-1,`)
      expect(page).not.toContain("<b>")
      expect(tableOf(page, "pnl").map(([name]) => name)).toContain("</script><b>")
    })
  )

  it.effect("is the same from a journal, with no strategy", () =>
    Effect.gen(function* () {
      const { journal, read, summary } = yield* reported(bid, oneFill)
      const path = scratch()
      expect(yield* Report.fromJournal(journal.entries, { directory: path(), label: "a script" })).toEqual(summary)
      for (const name of files) expect(readFileSync(path(name), "utf8")).toBe(read(name))
    })
  )

  it.effect("leaves earlier results alone when the run fails, and makes no directory for nothing", () =>
    Effect.gen(function* () {
      const path = scratch(Object.fromEntries(files.map((name) => [name, "earlier"])))
      for (const directory of [path(), path("new")]) {
        yield* Effect.exit(Effect.scoped(Effect.andThen(Report.make({ directory }), Effect.fail("the run failed"))))
      }
      expect(readdirSync(path())).toEqual(files)
      expect(files.map((name) => readFileSync(path(name), "utf8"))).toEqual(files.map(() => "earlier"))
      expect(existsSync(path("new"))).toBe(false)
    })
  )

  it.effect("refuses a directory that it cannot write before the run", () =>
    Effect.gen(function* () {
      const path = scratch({ file: "", "fills.csv/inside": "" })
      expect((yield* Effect.flip(Report.make({ directory: path("file") }))).message).toContain(path("file"))
      expect((yield* Effect.flip(Report.make({ directory: path() }))).message).toContain("fills.csv is a directory")
    })
  )
})
