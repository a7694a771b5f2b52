import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { readFileSync } from "node:fs"
import { gunzipSync } from "node:zlib"
import { Book, Levels } from "escapement/core"
import { Polymarket } from "escapement/polymarket"
import { PolymarketStandIn } from "escapement/testing"
import { escapement, scratch } from "../cli/cli.ts"
import { exact, readCsv } from "../cli/ledger.ts"
import { bookAfter, readPaths } from "../polymarket/frames.ts"
import { byHand, patient, until } from "../venues/polymarketRig.ts"
import { describeRecordings, recording } from "./recordings.ts"

const names = ["markets-2026-07-04.log.gz", "markets-2026-07-04.json", "frames-2026-06-30.json"].map(
  (name) => `polymarket/${name}`
)
const [log, described, document] = names.map(recording)

const linesOf = () => gunzipSync(readFileSync(log)).toString().trimEnd().split("\n")
const messagesOf = (lines) => lines.flatMap((line) => JSON.parse(line.slice(line.search(/[[{]/))))
const marketsOf = () => JSON.parse(readFileSync(described, "utf8"))
const units = (decimal) => Math.round(Number(decimal) * 1e4)

/** What is said of the markets, without the times at which it came. */
const substance = (events) =>
  events
    .filter(({ _tag }) => _tag === "Book" || _tag === "Trade")
    .map(({ levels, timeUs: _, ...event }) => JSON.stringify([event, levels && Levels.toSides(levels)]))

describeRecordings("the Polymarket recordings", names, () => {
  it.effect("give each market's two tokens and tick, and each trade once", () =>
    Effect.gen(function* () {
      const { instruments, notices, of } = yield* readPaths([log])
      const found = instruments.filter(({ binary }) => binary.outcome === "yes")
      expect(new Set(found.map(({ binary, id, tick }) => `${id} ${binary.complement} ${tick}`))).toEqual(
        new Set(marketsOf().map(({ no, tick_size, yes }) => `${yes} ${no} ${units(tick_size)}`))
      )
      const prints = messagesOf(linesOf()).filter(({ event_type }) => event_type === "last_trade_price")
      expect(of("Trade").map(({ size }) => size)).toEqual(prints.map(({ size }) => Math.round(size * 1e6)))
      expect(notices).toEqual([])
    })
  )

  it.effect("rebuild tops that agree with the frames' own in at least 99.5% of updates", () =>
    Effect.gen(function* () {
      const events = (yield* readPaths([log])).of("Book")
      const messages = messagesOf(linesOf()).filter(({ event_type }) => event_type !== "last_trade_price")
      const books = new Map(marketsOf().map(({ yes }) => [yes, Book.make(10)]))
      expect(events).toHaveLength(messages.length)
      const tally = { updates: 0, agreed: 0, lost: 0 }
      events.forEach((event, index) => {
        const book = books.get(event.instrument)
        // The reader prunes by the stated tops, so the next snapshot must show that it removed nothing that was there.
        if (event.snapshot && book.mid !== undefined) {
          const { asks, bids } = Levels.toSides(event.levels)
          tally.lost +=
            bids.filter(([price]) => price > book.bestBid).length +
            asks.filter(([price]) => price < book.bestAsk).length
        }
        book.apply(event)
        const stated = messages[index].price_changes?.find(({ asset_id }) => asset_id === event.instrument)
        if (stated === undefined) return
        tally.updates++
        if ((book.bestBid ?? 0) === units(stated.best_bid) && (book.bestAsk ?? 1e4) === units(stated.best_ask))
          tally.agreed++
      })
      expect(tally.lost).toBe(0)
      expect(tally.updates).toBeGreaterThan(20_000)
      expect(tally.agreed / tally.updates).toBeGreaterThanOrEqual(0.995)
    })
  )

  it.effect("give one book for a market whose two tokens both have a snapshot", () =>
    Effect.gen(function* () {
      const { events, instruments } = yield* readPaths([document])
      const frames = JSON.parse(readFileSync(document, "utf8")).flat()
      expect(instruments).toHaveLength(2 * new Set(frames.map(({ market }) => market)).size)
      const [{ asset_id, bids }] = frames
      expect(bookAfter(events, asset_id).bids).toEqual(
        Object.fromEntries(bids.map(({ price, size }) => [price, Number(size)]))
      )
    })
  )

  it("backtest with no flags: every market is quoted, and what was bought is offered, never more than is held", async () => {
    const out = scratch()
    const { status, stdout } = await escapement("backtest", log, "--out", out(), "--json")
    expect(status).toBe(0)
    const orders = readCsv(out("commands.csv")).filter(({ type }) => type === "new")
    const fills = readCsv(out("fills.csv"))
    const quoted = new Set(orders.map(({ instrument }) => instrument))
    expect(marketsOf().filter(({ no, yes }) => !quoted.has(yes) && !quoted.has(no))).toEqual([])
    expect(fills.length).toBeGreaterThan(10)

    const heldAt = (token, timeUs) =>
      fills
        .filter((fill) => fill.instrument === token && Number(fill.time_us) <= timeUs)
        .reduce((held, { side, size }) => held + (side === "buy" ? exact(size) : -exact(size)), 0n)
    const sells = orders.filter(({ side }) => side === "sell")
    for (const { instrument, size, time_us } of sells)
      expect(exact(size)).toBeLessThanOrEqual(heldAt(instrument, Number(time_us)))
    for (const { instrument, time_us } of fills) expect(heldAt(instrument, Number(time_us))).toBeGreaterThanOrEqual(0n)
    const bought = new Set(fills.map(({ instrument }) => instrument))
    expect(new Set(sells.map(({ instrument }) => instrument))).toEqual(bought)
    expect(fills.some(({ side }) => side === "sell")).toBe(true)
    for (const token of bought) expect(exact(JSON.parse(stdout).positions[token] ?? "0")).toBe(heldAt(token, Infinity))
  })

  it.live.each([
    ["the log", log, linesOf],
    ["the document", document, () => JSON.parse(readFileSync(document, "utf8")).map((frame) => JSON.stringify(frame))]
  ])("give the same books over a WebSocket as from the file: %s", ([, path, lines]) =>
    Effect.gen(function* () {
      const expected = substance((yield* readPaths([path])).events)
      const standIn = yield* PolymarketStandIn.make({ frames: lines(), speed: Infinity })
      const feed = yield* byHand(
        Polymarket.feed(standIn.markets, { endpoint: standIn.url, ...patient, maxBacklog: 1e6 })
      )
      yield* standIn.served
      yield* until(() => feed.all("Book").length + feed.all("Trade").length >= expected.length)
      expect(substance(feed.heard)).toEqual(expected)
    })
  )

  it.live("backtest again once they have been recorded from a WebSocket", () =>
    Effect.gen(function* () {
      const lines = linesOf().slice(0, 3000)
      const standIn = yield* PolymarketStandIn.make({ frames: lines, speed: 100 })
      const frames = Polymarket.frames(standIn.markets, {
        endpoint: standIn.url,
        ...patient,
        snapshotEveryMs: 86_400_000
      })
      const recorded = yield* Stream.runCollect(Stream.take(frames, lines.length + 1))
      const path = scratch({ "original.log": lines.join("\n"), "recorded.log": recorded.join("\n") })
      const [original, again] = [yield* readPaths([path("original.log")]), yield* readPaths([path("recorded.log")])]
      expect(substance(again.events)).toEqual(substance(original.events))
      const { stdout } = yield* Effect.promise(() => escapement("backtest", path("recorded.log"), "--json"))
      expect(JSON.parse(stdout).commands).toBeGreaterThan(13)
    })
  )
})
