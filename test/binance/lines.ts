/** Writes small Binance recordings, and reads them back as events in decimals. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { Binance } from "escapement/binance"
import { Book, Levels, Price, Size } from "escapement/core"
import { mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"

export const startMs = 1_700_000_000_000
const times = { E: startMs, T: startMs }

export const depth = (pu, u, b, a = [], s = "AUSDT") => ({ e: "depthUpdate", ...times, s, U: pu + 1, u, pu, b, a })
export const snapshot = (lastUpdateId, bids, asks) => ({ lastUpdateId, ...times, bids, asks })
export const ticker = (u, [b, B], [a, A], s = "AUSDT") => ({ e: "bookTicker", u, s, b, B, a, A, ...times })
export const trade = (t, q, more = {}) => ({
  e: "trade",
  ...times,
  s: "AUSDT",
  t,
  p: "10",
  q,
  X: "MARKET",
  m: true,
  ...more
})
export const aggTrade = (f, l, q, more = {}) => ({
  e: "aggTrade",
  ...times,
  s: "AUSDT",
  p: "10",
  q,
  f,
  l,
  m: false,
  ...more
})

/** A line for each message, `stepMs` apart. */
export const linesOf = (messages, stepMs = 1) =>
  messages.map((message, i) => `${(startMs + i * stepMs) * 1000} ${JSON.stringify(message)}`)

/** Collects a recording's events, with a way to show their amounts as decimals. */
export const collect = Effect.fnUntraced(function* (recording) {
  const events: Array<any> = yield* Stream.runCollect(recording.events)
  const listed = [...recording.venues[0].instruments, ...events.flatMap((event) => event.instruments ?? [])]
  const instruments = new Map(listed.map((instrument) => [instrument.id, instrument]))
  const level = (id) => (it) => [Price.format(instruments.get(id), it[0]), Size.format(instruments.get(id), it[1])]
  const sides = (id, { asks, bids }) => ({ bids: bids.map(level(id)), asks: asks.map(level(id)) })
  const show = ({ levels, ...event }) => {
    const instrument = instruments.get(event.instrument)
    for (const [key, value] of Object.entries(event)) {
      if (typeof value !== "number" || key.endsWith("Us")) continue
      event[key] = (/size/i.test(key) ? Size : Price).format(instrument, value)
    }
    return levels === undefined ? event : { ...event, ...sides(event.instrument, Levels.toSides(levels)) }
  }
  const book = (id = "AUSDT") => {
    const built = Book.make(instruments.get(id).tick)
    for (const event of events) if (event._tag === "Book" && event.instrument === id) built.apply(event)
    return sides(id, { bids: built.levels("buy"), asks: built.levels("sell") })
  }
  const shown = (...tags) => events.filter(({ _tag }) => tags.length === 0 || tags.includes(_tag)).map(show)
  return { events, instruments, book, shown, notices: recording.notices().map(({ kind }) => kind) }
})

/** Reads files, each given as its lines. */
export const read = Effect.fnUntraced(function* (files: Array<Array<string>>, options = {}) {
  const folder = yield* Effect.acquireRelease(
    Effect.sync(() => mkdtempSync(join(tmpdir(), "escapement-binance-"))),
    (path) => Effect.sync(() => rmSync(path, { recursive: true }))
  )
  const paths = files.map((lines, i) => {
    writeFileSync(join(folder, `${i}.log`), `${lines.join("\n")}\n`)
    return join(folder, `${i}.log`)
  })
  return yield* collect(yield* Binance.recording(paths, options))
}, Effect.scoped)
