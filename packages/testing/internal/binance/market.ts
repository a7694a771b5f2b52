/** The stand-in's public market. Every message, made up or recorded, goes to the clients and to the matching engine. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { Book, type Event, type Instrument, Levels, Price, Size } from "escapement/core"
import { Synthetic } from "escapement/sim"
import type { Terms } from "../../BinanceStandIn.ts"
import type { Sockets } from "./sockets.ts"
import { append, padded, type World } from "./world.ts"

type Side = ReadonlyArray<readonly [string, string]>

type Message =
  | { e: "depthUpdate"; s: string; u: number; b: Side; a: Side }
  | { e: "trade" | "aggTrade"; s: string; p: string; q: string; m: boolean; X?: string }
  | { e: "markPriceUpdate"; s: string; p: string; r: string; E: number; T: number }
  | { e: "bookTicker"; s: string }
  | { e: "forceOrder"; o: { s: string } }
  | { e?: undefined; symbol?: string; lastUpdateId?: number; bids: Side; asks: Side }

interface Depth {
  readonly book: Book.MutableBook
  /** Undefined until the first snapshot. */
  lastId: number | undefined
  readonly early: Array<Extract<Message, { e: "depthUpdate" }>>
  readonly waiting: Array<(snapshot: object) => void>
  oldest?: object
}

const hourMs = 3_600_000

export class Market {
  readonly marks = new Map<string, string>()
  private readonly world: World
  private readonly sockets: Sockets
  private readonly match: (event: Event.Market) => void
  private readonly depths = new Map<string, Depth>()
  /** One counter for all symbols, as at the venue. */
  private updateId = 7_000_000_000_000
  private tradeId = 5_000_000_000

  constructor(world: World, sockets: Sockets, match: (event: Event.Market) => void) {
    this.world = world
    this.sockets = sockets
    this.match = match
    for (const { id, tick } of world.instruments.values()) {
      this.depths.set(id, { book: Book.make(tick), lastId: undefined, early: [], waiting: [] })
    }
  }

  publish(frame: object): void {
    const message = ("data" in frame ? frame.data : frame) as Message
    const named = "stream" in frame ? String(frame.stream).split("@")[0].toUpperCase() : [...this.depths.keys()][0]
    const symbol = message.e === undefined ? (message.symbol ?? named) : "o" in message ? message.o.s : message.s
    const instrument = this.world.instruments.get(symbol)
    if (instrument === undefined) return
    const depth = this.depths.get(symbol)!
    const stamp = { timeUs: Date.now() * 1000, exchangeTimeUs: 0, instrument: symbol }
    const apply = (snapshot: boolean, lastId: number, ...sides: [Side, Side]): void => {
      const [bids, asks] = sides.map((side) =>
        side.map(([price, size]) => [Price.parse(instrument, price), Size.parse(instrument, size)] as const)
      )
      const event: Event.Book = { _tag: "Book", ...stamp, snapshot, levels: Levels.make({ bids, asks }) }
      depth.lastId = lastId
      depth.book.apply(event)
      this.match(event)
    }

    if (message.e === undefined) {
      const { lastUpdateId } = message
      if (lastUpdateId === undefined || depth.lastId !== undefined) return
      apply(true, lastUpdateId, message.bids, message.asks)
      for (const { a, b, u } of depth.early.splice(0)) if (u > lastUpdateId) apply(false, u, b, a)
      depth.oldest = message
      for (const answer of depth.waiting.splice(0)) answer(message)
      return
    }
    if (message.e !== "depthUpdate" || !this.world.spend("lostUpdates")) this.sockets.market(symbol, message.e, message)
    if (message.e === "depthUpdate") {
      if (depth.lastId === undefined) append(depth.early, message, 1000)
      else if (message.u > depth.lastId) apply(false, message.u, message.b, message.a)
    } else if (message.e === "trade" || message.e === "aggTrade") {
      const terms = { price: Price.parse(instrument, message.p), size: Size.parse(instrument, message.q) }
      const offBook = (message.X ?? "MARKET") !== "MARKET"
      this.match({ _tag: "Trade", ...stamp, side: message.m ? "sell" : "buy", ...terms, offBook })
    } else if (message.e === "markPriceUpdate") {
      const times = { exchangeTimeUs: message.E * 1000, nextAtUs: message.T * 1000 }
      this.marks.set(symbol, message.p)
      this.match({ _tag: "Mark", ...stamp, price: message.p })
      if (message.r !== "") this.match({ _tag: "Funding", ...stamp, rate: message.r, ...times })
    }
  }

  /** A request that comes before the symbol has a book waits, and gets the first snapshot as it was published. */
  async snapshot(instrument: Instrument.Instrument, limit: number): Promise<object | undefined> {
    const depth = this.depths.get(instrument.id)!
    if (depth.lastId === undefined) return new Promise((answer) => depth.waiting.push(answer))
    return this.world.spend("staleSnapshots") ? depth.oldest : this.render(instrument, depth, limit)
  }

  trade({ price: p, side, size: q, symbol: s }: Terms): void {
    const id = ++this.tradeId
    this.publish({ e: "aggTrade", ...this.times(), a: id, s, p, q, nq: q, f: id, l: id, m: side === "sell", st: 1 })
  }

  /** Runs a seeded market, in real time. */
  synthetic(seed: number | undefined): Effect.Effect<void> {
    const symbols = [...this.depths.keys()]
    const options = { seed, instruments: symbols.length, startUs: Date.now() * 1000, durationMs: 365 * 24 * hourMs }
    const { events, venues } = Synthetic.linear(options)
    const sources = new Map(venues[0].instruments.map((source, i) => [source.id, { source, symbol: symbols[i] }]))
    const show = (event: Event.Market): void => {
      const { source, symbol } = sources.get(event.instrument)!
      const terms = (price: number, size: number) => [Price.format(source, price), Size.format(source, size)] as const
      if (event._tag === "Book") {
        const { asks, bids } = Levels.toSides(event.levels)
        const [b, a] = [bids, asks].map((side) => side.map((level) => terms(...level)))
        this.move(symbol, b, a)
      } else if (event._tag === "Trade") {
        const [price, size] = terms(event.price, event.size)
        this.trade({ symbol, side: event.side, price, size })
        if (this.tradeId % 100 !== 0) return
        const o = { s: symbol, S: event.side.toUpperCase(), q: size, p: price, ap: price, X: "FILLED", z: size }
        this.publish({ e: "forceOrder", E: this.world.nowMs(), o: { ...o, T: this.world.nowMs() } })
      } else if (event._tag === "Mark") this.mark(symbol, event.price)
    }
    return Stream.runForEach(events, (event) => {
      const shown = Effect.sync(() => "exchangeTimeUs" in event && show(event))
      const waitMs = event.timeUs / 1000 - Date.now()
      return waitMs >= 1 ? Effect.delay(shown, waitMs) : shown
    }).pipe(Effect.orDie)
  }

  /** Keeps a fixed book alive, by telling its deepest bid again. */
  still(): Effect.Effect<never> {
    const side = (sign: number): Side => [1, 2, 3, 4, 5].map((step) => [padded(10_000 + sign * 10 * step, 2), "10"])
    for (const symbol of this.depths.keys()) this.move(symbol, side(-1), side(1))
    const beat = Effect.sync(() => {
      for (const symbol of this.depths.keys()) {
        this.move(symbol, side(-1).slice(-1), [])
        this.mark(symbol, "100")
      }
    })
    return Effect.forever(Effect.delay(beat, 25))
  }

  private move(s: string, b: Side, a: Side): void {
    const depth = this.depths.get(s)!
    const pu = depth.lastId
    const u = (this.updateId += 10)
    if (pu === undefined) return this.publish({ symbol: s, lastUpdateId: u, bids: b, asks: a })
    this.publish({ e: "depthUpdate", ...this.times(), s, U: u - 5, u, pu, b, a, st: 1 })
    const { asks, bids } = this.render(this.world.instrument(s), depth, 1)
    const [[bid, B], [ask, A]] = [bids, asks].map((side) => side[0] ?? ["0", "0"])
    this.publish({ e: "bookTicker", u, s, b: bid, B, a: ask, A, ...this.times(), st: 1 })
  }

  private mark(s: string, p: string): void {
    const E = this.world.nowMs()
    this.publish({ e: "markPriceUpdate", E, s, p, i: p, r: "0.00010000", T: E - (E % (8 * hourMs)) + 8 * hourMs })
  }

  private times(): { E: number; T: number } {
    const nowMs = this.world.nowMs()
    return { E: nowMs, T: nowMs }
  }

  private render({ priceScale, sizeScale }: Instrument.Instrument, { book, lastId }: Depth, limit: number) {
    const side = (which: "buy" | "sell"): Side =>
      book.levels(which, limit).map(([price, size]) => [padded(price, priceScale), padded(size, sizeScale)])
    return { lastUpdateId: lastId, ...this.times(), bids: side("buy"), asks: side("sell") }
  }
}
