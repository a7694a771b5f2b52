import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { scratch } from "../cli/cli.ts"
import {
  bare,
  book,
  bookAfter,
  change,
  frame,
  market,
  no,
  plain,
  print,
  read,
  readPaths,
  startMs,
  yes
} from "./frames.ts"

const first = book(0, yes, { "0.4": 10, "0.45": 20 }, { "0.6": 30, "0.55": 40 })
const firstOfNo = book(0, no, { "0.4": 30, "0.45": 40 }, { "0.6": 10, "0.55": 20 })
const session = [[first], change(10, "BUY", "0.46", 5), print(20, yes, "BUY", "0.55", 3), change(30, "SELL", "0.6", 0)]
const last = { bids: { 0.4: 10, 0.45: 20, 0.46: 5 }, asks: { 0.55: 40 } }

describe("the shapes of a recording", () => {
  const timed = (prefix) => session.map((frame, i) => prefix(startMs + 10 * i) + JSON.stringify(frame)).join("\n")
  const wrapped = (wrap) => bare(session.map((frame, i) => wrap(startMs + 10 * i, frame)))

  it.effect.each([
    ["a JSON document", JSON.stringify(session, null, 2)],
    ["a JSON document on one line", JSON.stringify(session)],
    ["nanoseconds and a source", timed((ms) => `${ms}000000\tpolymarket\t`)],
    ["microseconds", timed((ms) => `${ms}000 `)],
    ["seconds and a colon", timed((ms) => `${(ms / 1000).toFixed(3)}: `)],
    ["ISO 8601 and a comma", timed((ms) => `${new Date(ms).toISOString()},`)],
    ["a time in brackets", timed((ms) => `[${new Date(ms).toISOString()}] `)],
    ["a logger's time", timed((ms) => `${new Date(ms).toISOString().replace(/T(.*)\.(.*)Z/, " $1,$2")} - `)],
    ["a source and then a time", timed((ms) => `polymarket ${ms} `)],
    ["objects that hold a time and a frame", wrapped((ms, msg) => ({ seq: 1, recv_ms: ms, msg }))],
    ["frames inside strings", wrapped((ms, frame) => ({ ts: ms / 1000, raw: JSON.stringify(frame) }))],
    ["objects that hold a frame and no time", wrapped((_, data) => ({ channel: "market", data }))],
    ["the venue's complaints", bare(session).replace("\n", "\nINVALID OPERATION\n")],
    ["a byte-order mark, CRLF and pongs", `\uFEFF${bare(session).replaceAll("\n", "\r\nPONG\r\n\r\n")}`]
  ])("reads %s like bare frames", ([, content]) =>
    Effect.gen(function* () {
      const [expected, found] = [yield* read(bare(session)), yield* read(content)]
      expect(bookAfter(expected.events)).toEqual(last)
      expect(expected.events.map(({ timeUs }) => timeUs / 1000 - startMs)).toEqual([0, 10, 20, 30])
      expect(found.events.map(plain)).toEqual(expected.events.map(plain))
    })
  )

  it.effect("keeps the microseconds of a nanosecond stamp that no float can hold", () =>
    Effect.gen(function* () {
      const { events } = yield* read(`1790000000123456999\tpolymarket\t${JSON.stringify(first)}`)
      expect(events[0]).toMatchObject({ timeUs: 1_790_000_000_123_456, exchangeTimeUs: startMs * 1000 })
    })
  )

  it.effect("goes by the receive time in an object that holds the frame", () =>
    Effect.gen(function* () {
      const { events } = yield* read(bare([{ ts: startMs + 1, receivedAt: startMs + 7, payload: first }]))
      expect(events[0]).toMatchObject({ timeUs: (startMs + 7) * 1000, exchangeTimeUs: startMs * 1000 })
    })
  )

  it.effect("says nothing when the stamps of bare frames step back a little, but does when they leap", () =>
    Effect.gen(function* () {
      const { events, notices } = yield* read(
        bare([first, ...[5000, 4700, 10].map((ms) => change(ms, "BUY", "0.4", ms))])
      )
      expect(events.map(({ timeUs }) => timeUs / 1000 - startMs)).toEqual([0, 5000, 5000, 5000])
      expect(notices).toMatchObject([{ kind: "time", count: 1 }])
    })
  )

  it.effect("reads the one-token price changes of 2025, and passes over kinds that it does not know", () =>
    Effect.gen(function* () {
      const early = frame(5, "price_change", { asset_id: yes, changes: [{ side: "BUY", price: ".47", size: "8" }] })
      const { events } = yield* read(bare([first, frame(1, "something_new", {}), early]))
      expect(bookAfter(events).bids).toEqual({ 0.4: 10, 0.45: 20, 0.47: 8 })
    })
  )

  it.effect.each([
    ["expected a JSON frame", "what is this"],
    ["0.123456 has more than 4 decimals", JSON.stringify(book(1, yes, { "0.123456": 1 }, {}))],
    ["not between 0 and 1", JSON.stringify(book(1, yes, { "55": 1 }, {}))],
    ["is negative", JSON.stringify(change(1, "BUY", "0.4", -1))],
    ["malformed last_trade_price", JSON.stringify(print(1, yes, "UP", "0.5", 1))],
    ["more than two tokens", JSON.stringify([change(1, "BUY", "0.4", 1), book(1, "333", {}, {})])],
    ["version 2", JSON.stringify({ event_type: "escapement_markets", version: 2 })]
  ])("names the line of a bad frame: %s", ([cause, line]) =>
    Effect.gen(function* () {
      const error = yield* Effect.flip(read(`${bare([first])}\n${line}\n`))
      expect(error).toMatchObject({ _tag: "DataError", line: 2, message: expect.stringContaining(cause) })
    })
  )
})

describe("pairing", () => {
  it.effect("takes the subscribed token for YES, though NO comes first in a price change", () =>
    Effect.gen(function* () {
      const { instruments, notices, spec } = yield* read(bare([change(0, "BUY", "0.3", 1), ...session]))
      expect(notices).toMatchObject([{ kind: "no book", count: 1 }])
      expect(instruments.map(({ binary, id }) => [id, binary])).toEqual([
        [yes, { outcome: "yes", complement: no }],
        [no, { outcome: "no", complement: yes }]
      ])
      expect(spec).toMatchObject({ name: "polymarket", canAmend: false, fees: { maker: "0", basis: "variance" } })
      expect(spec.staleAfterMs).toBeGreaterThan(2100)
    })
  )

  it.effect("waits for a late partner, and leaves the times as they were", () =>
    Effect.gen(function* () {
      const prints = Array.from({ length: 300 }, (_, i) => print(1000 * i, yes, "BUY", "0.55", 1))
      const { instruments, of } = yield* read(bare([first, ...prints, change(400_000, "BUY", "0.4", 1)]))
      expect(instruments.map(({ id }) => id)).toEqual([yes, no])
      expect(of("Trade").map(({ timeUs }) => timeUs)).toEqual(prints.map(({ timestamp }) => timestamp * 1000))
    })
  )

  it.effect("names a partner that never appears, and says so", () =>
    Effect.gen(function* () {
      const { instruments, notices, of } = yield* read(bare([first, print(5, yes, "BUY", "0.55", 1)]))
      expect(instruments.map(({ id }) => id)).toEqual([yes, `${yes}:no`])
      expect(notices.map(({ kind }) => kind)).toEqual(["unpaired token"])
      expect(of("Trade")).toHaveLength(1)
    })
  )

  it.effect("lets a description say which token is YES", () =>
    Effect.gen(function* () {
      const path = scratch({
        "frames.log": bare([firstOfNo]),
        "markets.json": JSON.stringify([{ id: "rain", market, yes, no }], null, 1)
      })
      const { events, instruments } = yield* readPaths([path()])
      expect(instruments[0]).toMatchObject({ id: yes, label: "rain" })
      expect(bookAfter(events)).toEqual({ bids: { 0.4: 10, 0.45: 20 }, asks: { 0.55: 40, 0.6: 30 } })
    })
  )

  it.effect("lists no market that was only announced or resolved", () =>
    Effect.gen(function* () {
      const other = { market: "0xdef", assets_ids: ["7", "8"], winning_asset_id: "7" }
      const { instruments } = yield* read(
        bare([
          frame(0, "new_market", other),
          frame(0, "new_market", { assets_ids: 7 }),
          ...session,
          frame(40, "market_resolved", other)
        ])
      )
      expect(instruments.map(({ id }) => id)).toEqual([yes, no])
    })
  )

  it.effect("selects a market by its NO token", () =>
    Effect.gen(function* () {
      const other = book(0, "7", { "0.1": 1 }, {}, { market: "0xdef" })
      const { events } = yield* read(bare([other, ...session]), { instruments: [no] })
      expect(new Set(events.map(({ instrument }) => instrument))).toEqual(new Set([yes]))
    })
  )
})

describe("with both tokens subscribed", () => {
  it.effect("counts mirrored liquidity once, and a late twin of a snapshot undoes nothing", () =>
    Effect.gen(function* () {
      const { events } = yield* read(bare([first, session[1], firstOfNo, session[3]]))
      expect(bookAfter(events)).toEqual(last)
    })
  )

  it.effect("counts a trade once whether it prints on YES, on NO or on both", () =>
    Effect.gen(function* () {
      const hash = (transaction_hash) => ({ transaction_hash })
      const { of } = yield* read(
        bare([
          [first, firstOfNo],
          print(1, yes, "BUY", "0.55", 1, hash("0x1")),
          print(2, no, "SELL", "0.45", 1, hash("0x1")),
          print(3, no, "BUY", "0.55", 2, hash("0x2")),
          print(3, no, "BUY", "0.55", 2, hash("0x3")),
          ...[yes, yes].map((token) => print(4, token, "BUY", "0.55", 3)),
          ...[no, no].map((token) => print(4, token, "SELL", "0.45", 3))
        ])
      )
      expect(of("Trade").map(({ instrument, price, side, size }) => [instrument, side, price, size / 1e6])).toEqual([
        [yes, "buy", 5500, 1],
        [yes, "sell", 4500, 2],
        [yes, "sell", 4500, 2],
        [yes, "buy", 5500, 3],
        [yes, "buy", 5500, 3]
      ])
    })
  )
})

describe("a market's life", () => {
  it.effect.each([
    ["the token that is seen first", [], "8", 0],
    ["the token that its announcement puts first", [{ assets_ids: ["7", "8"] }], "7", 10_000]
  ])("begins and ends in the middle of a file, with YES %s", ([, announcements, expected, payout]) =>
    Effect.gen(function* () {
      const short = { market: "0xdef" }
      const { events, instruments } = yield* read(
        bare([
          ...session,
          ...announcements.map((more) => frame(35, "new_market", { ...short, ...more })),
          [book(40, "8", { "0.3": 1 }, { "0.4": 2 }, short), book(40, "7", { "0.6": 2 }, { "0.7": 1 }, short)],
          frame(50, "market_resolved", { ...short, winning_asset_id: "7" }),
          change(60, "BUY", "0.4", 1)
        ])
      )
      expect(instruments.map(({ id }) => id)).toEqual([yes, no, expected, expected === "7" ? "8" : "7"])
      expect(bookAfter(events, expected).bids).toEqual(expected === "7" ? { 0.6: 2 } : { 0.3: 1 })
      expect(events.slice(4)).toMatchObject([
        { _tag: "Book", instrument: expected },
        { _tag: "Resolution", instrument: expected, payout },
        { _tag: "Book", instrument: yes }
      ])
    })
  )

  it.effect("takes the tick that a book gives, and each change of it once", () =>
    Effect.gen(function* () {
      const ticks = [yes, no].map((asset_id) => frame(5, "tick_size_change", { asset_id, new_tick_size: "0.0001" }))
      const { instruments, of } = yield* read(bare([{ ...first, tick_size: "0.001" }, ...ticks]))
      expect(instruments[0].tick).toBe(10)
      expect(of("TickChange")).toMatchObject([{ instrument: yes, tick: 1 }])
    })
  )

  it.effect("infers a tick that is not given, and refines it before the first finer price", () =>
    Effect.gen(function* () {
      const { events, instruments } = yield* read(bare([first, change(5, "BUY", "0.455", 1)]))
      expect(instruments[0].tick).toBe(100)
      expect(events).toMatchObject([{ _tag: "Book" }, { _tag: "TickChange", tick: 10 }, { _tag: "Book" }])
    })
  )

  it.effect.each([
    [yes, 10_000],
    [no, 0]
  ])("pays YES when %s wins, once, and ignores what follows", ([winning_asset_id, payout]) =>
    Effect.gen(function* () {
      const resolved = frame(40, "market_resolved", { winning_asset_id })
      const { events } = yield* read(bare([...session, resolved, resolved, change(50, "BUY", "0.4", 0)]))
      expect(events.slice(4)).toMatchObject([{ _tag: "Resolution", instrument: yes, payout }])
    })
  )

  it.effect("removes the levels in front of a frame's own top, so that a burst never crosses the book", () =>
    Effect.gen(function* () {
      const { events } = yield* read(bare([first, change(5, "SELL", "0.44", 9, { best_bid: "0.4", best_ask: "0.44" })]))
      expect(bookAfter(events)).toEqual({ bids: { 0.4: 10 }, asks: { 0.44: 9, 0.55: 40, 0.6: 30 } })
    })
  )

  const at = (seq, epoch = "e1") => ({ epoch, seq })

  it.effect.each([
    ["a missed number", at(9)],
    ["a new epoch", at(8, "e2")]
  ])("is down from %s until the next book", ([, broken]) =>
    Effect.gen(function* () {
      const { events } = yield* read(
        bare([
          { ...first, ...at(6) },
          change(1, "BUY", "0.4", 11, at(7)),
          change(2, "BUY", "0.4", 12, broken),
          change(3, "BUY", "0.4", 13, { ...broken, seq: broken.seq + 1 }),
          book(4, yes, { "0.4": 14 }, {}, { ...broken, seq: 20 }),
          change(5, "BUY", "0.4", 15, { ...broken, seq: 21 })
        ])
      )
      expect(events.map(({ _tag }) => _tag)).toEqual(["Book", "Book", "FeedDown", "Book", "FeedUp", "Book"])
      expect(bookAfter(events).bids).toEqual({ 0.4: 15 })
    })
  )

  it.effect("drops a change that its snapshot already holds, mirror and all, and takes an empty epoch for none", () =>
    Effect.gen(function* () {
      const frames = [
        { ...first, ...at(6) },
        change(1, "BUY", "0.4", 99, at(5)),
        change(2, "BUY", "0.45", 1, at(0, ""))
      ]
      expect(bookAfter((yield* read(bare(frames))).events).bids).toEqual({ 0.4: 10, 0.45: 1 })
    })
  )
})
