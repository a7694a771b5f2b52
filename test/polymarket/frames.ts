/** Made-up frames of the market channel, and a way to read them as a recording. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { Book, Levels } from "escapement/core"
import { Recording } from "escapement/data"
import { Polymarket } from "escapement/polymarket"
import { scratch } from "../cli/cli.ts"

export const [market, yes, no] = ["0xabc", "111", "222"]
export const startMs = 1_790_000_000_000

const levels = (pairs) => Object.entries(pairs).map(([price, size]) => ({ price, size: String(size) }))
const stamp = (ms) => ({ market, timestamp: String(startMs + ms) })

/** One minus a price, by other arithmetic than the reader's. */
export const flip = (price) => String(Number((1 - Number(price)).toFixed(4)))

export const book = (ms, asset_id, bids, asks, more = {}) => ({
  ...stamp(ms),
  asset_id,
  bids: levels(bids),
  asks: levels(asks),
  event_type: "book",
  ...more
})

/** A change of YES, and its mirror. */
export const change = (ms, side, price, size, more = {}) => ({
  ...stamp(ms),
  price_changes: [
    { asset_id: no, side: side === "BUY" ? "SELL" : "BUY", price: flip(price), size: String(size) },
    { asset_id: yes, side, price, size: String(size), ...more }
  ],
  event_type: "price_change"
})

export const print = (ms, asset_id, side, price, size, more = {}) => ({
  ...stamp(ms),
  asset_id,
  side,
  price,
  size: String(size),
  event_type: "last_trade_price",
  ...more
})

export const frame = (ms, event_type, more) => ({ ...stamp(ms), event_type, ...more })

export const bare = (frames) => frames.map((frame) => JSON.stringify(frame)).join("\n")

export const readPaths = (paths, options = {}) =>
  Effect.gen(function* () {
    const recording = yield* Recording.open(paths, { formats: [Polymarket.format], ...options })
    const all = yield* Stream.runCollect(recording.events)
    const listed = all.flatMap((event) => (event._tag === "Listed" ? event.instruments : []))
    const events = all.filter((event) => event._tag !== "Listed")
    return {
      spec: recording.venues[0],
      instruments: [...recording.venues[0].instruments, ...listed],
      events,
      notices: recording.notices?.() ?? [],
      of: (tag) => events.filter((event) => event._tag === tag)
    }
  })

export const read = (content, options = {}) =>
  Effect.suspend(() => readPaths([scratch({ "frames.log": content })("frames.log")], options))

/** The book after these events, as sizes by price in ordinary numbers. */
export const bookAfter = (events, instrument = yes) => {
  const book = Book.make(10)
  for (const event of events) if (event._tag === "Book" && event.instrument === instrument) book.apply(event)
  const side = (name) => Object.fromEntries(book.levels(name).map(([price, size]) => [price / 1e4, size / 1e6]))
  return { bids: side("buy"), asks: side("sell") }
}

/** An event in a form that can be compared. */
export const plain = (event) => (event._tag === "Book" ? { ...event, levels: Levels.toSides(event.levels) } : event)
