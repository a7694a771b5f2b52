/**
 * The times when nothing gets through: lost connections, silent feeds, and a dead process.
 *
 * It follows the books, so that it can end an outage as an adapter would: with a snapshot of each.
 */
import { Book, Event, type Instrument, Levels, type VenueSpec } from "escapement/core"
import type { Injector, Pass } from "./injector.ts"

export interface Outages {
  readonly pass: Pass
  /** Nothing gets through until the function that it gives is called. */
  blackOut(): () => void
}

/** How long an outage lasts. */
export const outageUs = (injector: Injector): number => injector.spanUs(100, 6000)

export const outages = (injector: Injector, specs: ReadonlyArray<VenueSpec.VenueSpec>, deliver: Pass): Outages => {
  const ticks = new Map(specs.flatMap((spec) => spec.instruments).map(({ id, tick }) => [id, tick]))
  const books = new Map<string, { readonly book: Book.MutableBook; exchangeTimeUs: number }>()
  /** The latest of each event that stays true, and that a new connection would be told. */
  const lasting = new Map<string, Event.Event>()
  const missed = new Set<string>()
  const down = { market: false, account: false, process: false }

  const follow = (event: Event.Event): void => {
    if (event._tag === "Book") {
      const followed = books.get(event.instrument) ?? {
        book: Book.make(ticks.get(event.instrument)!),
        exchangeTimeUs: 0
      }
      followed.book.apply(event)
      followed.exchangeTimeUs = event.exchangeTimeUs
      books.set(event.instrument, followed)
    } else if (event._tag === "Listed") {
      event.instruments.forEach(({ id, tick }: Instrument.Instrument) => ticks.set(id, tick))
      keep(`Listed ${event.instruments[0]?.id}`, event, down.process)
    } else if (event._tag === "TickChange" || event._tag === "Resolution" || event._tag === "Ticker") {
      keep(`${event._tag} ${event.instrument}`, event, down.process || down.market)
    } else if (event._tag === "FeedDown" || event._tag === "FeedUp") {
      const name = `Feed ${event.venue} ${event.feed} ${event.instrument}`
      if (event._tag === "FeedDown") keep(name, event, down.process)
      else lasting.delete(name)
    }
  }

  const keep = (name: string, event: Event.Event, isMissed: boolean): void => {
    lasting.set(name, event)
    if (isMissed) missed.add(name)
  }

  const pass: Pass = (event) => {
    follow(event)
    if (down.process || (down.market && Event.isMarket(event)) || (down.account && Event.isExecution(event))) return
    deliver(event)
  }

  const mend = (): void => {
    if (down.process) return
    for (const [name, event] of lasting) {
      if (!(down.market && Event.isMarket(event)) && missed.delete(name)) deliver(injector.stamp(event))
    }
    if (down.market) return
    for (const [instrument, { book, exchangeTimeUs }] of books) {
      const levels = Levels.make({ bids: book.levels("buy"), asks: book.levels("sell") })
      deliver({ _tag: "Book", timeUs: injector.nowUs, exchangeTimeUs, instrument, snapshot: true, levels })
    }
  }

  const cut = (line: "market" | "account", kind: "disconnect" | "silence"): void => {
    if (down[line] || down.process) return
    const venues = kind === "silence" ? [] : specs.filter((spec) => line === "market" || spec.trades)
    const feeds = venues.map(({ name }) => ({ venue: name, feed: line }))
    injector.counts[kind]++
    down[line] = true
    for (const feed of feeds) {
      pass({ _tag: "FeedDown", timeUs: injector.nowUs, ...feed, reason: "injected fault: connection lost" })
    }
    injector.at(injector.nowUs + outageUs(injector), () => {
      down[line] = false
      if (line === "market") mend()
      for (const feed of feeds) pass({ _tag: "FeedUp", timeUs: injector.nowUs, ...feed })
    })
  }

  const recur = (kind: "disconnect" | "silence"): void =>
    injector.at(injector.nextUs(kind), () => {
      cut(kind === "disconnect" && injector.chance(0.5) ? "account" : "market", kind)
      recur(kind)
    })
  recur("disconnect")
  recur("silence")

  return {
    pass,
    blackOut: () => {
      down.process = true
      return () => {
        down.process = false
        // The new process may have lost what the old one heard last.
        for (const name of lasting.keys()) missed.add(name)
        mend()
      }
    }
  }
}
