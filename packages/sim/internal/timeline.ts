/**
 * A recording in two orders at once: as it was received, for us, and as it happened, for the exchanges.
 *
 * Each message's exchange time is moved onto the recorder's clock, and kept within a window before its receipt. So once
 * the recording is read a window beyond some moment, all that had happened by then is known. The times depend only on
 * earlier messages, never on where the chunks were cut.
 */
import type { Event, Instrument } from "escapement/core"
import type { Recording } from "escapement/data"
import type { Exchange } from "../Exchange.ts"
import type { Settings, Skew } from "../Simulation.ts"
import type { Desk } from "./desk.ts"
import { SkewEstimate } from "./skew.ts"
import { Timers } from "./timers.ts"

/** A journal can serve as a recording, and holds what the operator did too. */
export type Replayed = Recording.Recorded | Event.Signal | Event.Halt | Event.Resume

interface Source {
  readonly exchange: Exchange
  readonly skew: SkewEstimate
}

interface Lane extends Source {
  /** When its book last changed. One book's updates are never reordered. */
  changedUs: number
  hasDepth: boolean
}

interface Happening {
  readonly exchange: Exchange
  readonly event: Recording.Recorded
}

export class Timeline {
  /** Everything that happened up to this time has been read. */
  knownUs = -Infinity
  /** The receive time of the last event read. */
  lastUs = -Infinity
  /** The receive time of the next event for us, or Infinity. */
  receiveUs = Infinity
  /** The time of the next event for an exchange, or Infinity. */
  happenUs = Infinity
  private events: Array<Replayed> = []
  /** For each of `events`: its exchange, unless it has none or is among the stragglers, and when it happened. */
  private exchanges: Array<Exchange | undefined> = []
  private times: Array<number> = []
  private received = 0
  private happened = 0
  /** Most events happened in the order received. These did so before one that was received earlier. */
  private readonly stragglers = new Timers<Happening>()
  private inOrderUs = -Infinity
  private readonly sources = new Map<string, Source>()
  private readonly lanes = new Map<string, Lane>()
  private readonly desk: Desk
  private readonly windowUs: number
  private readonly fixedSkewUs: number | undefined

  constructor(desk: Desk, { maxFeedDelayMs, skewMs }: Settings) {
    this.desk = desk
    this.windowUs = Math.round(maxFeedDelayMs * 1000)
    this.fixedSkewUs = skewMs === undefined ? undefined : Math.round(skewMs * 1000)
    for (const [name, exchange] of desk.exchanges) {
      this.sources.set(name, { exchange, skew: new SkewEstimate(Math.floor(this.windowUs / 2)) })
      this.list(exchange.spec.instruments)
    }
  }

  /** How many events have been read and not received. */
  get backlog(): number {
    return this.events.length - this.received
  }

  /** Takes the next chunk of the recording. Gives the first event that goes back in time, if any, and stops there. */
  append(chunk: ReadonlyArray<Replayed>): Replayed | undefined {
    this.compact()
    let stray: Replayed | undefined
    for (const event of chunk) {
      if (event.timeUs < this.lastUs) {
        stray = event
        break
      }
      this.lastUs = event.timeUs
      this.place(event)
    }
    this.knownUs = this.lastUs - this.windowUs - 1
    this.receiveUs = this.receiveUsAt(0)
    this.seek()
    return stray
  }

  /** Nothing more will be read. */
  end(): void {
    this.knownUs = Infinity
  }

  /** The receive time of the event that many after the next, or Infinity. */
  receiveUsAt(offset: number): number {
    return offset < this.backlog ? this.events[this.received + offset].timeUs : Infinity
  }

  /** Takes the event of `receiveUs`. */
  receive(): Replayed {
    const event = this.events[this.received++]
    this.receiveUs = this.receiveUsAt(0)
    return event
  }

  /** Shows its exchange the event of `happenUs`. */
  happen(): void {
    const { happened, happenUs } = this
    if (happened < this.times.length && this.times[happened] === happenUs) {
      this.happened++
      this.desk.show(this.exchanges[happened]!, this.events[happened] as Recording.Recorded, happenUs)
    } else {
      const { event, exchange } = this.stragglers.shift()
      this.desk.show(exchange, event, happenUs)
    }
    this.seek()
  }

  skews(): Array<Skew> {
    return Array.from(this.sources, ([venue, { skew }]) => ({
      venue,
      behindUs: this.fixedSkewUs ?? skew.behindUs
    })).filter(({ behindUs }) => behindUs !== 0)
  }

  private place(event: Replayed): void {
    switch (event._tag) {
      case "Signal":
      case "Halt":
      case "Resume":
        return this.push(event, undefined, 0)
      case "FeedDown":
      case "FeedUp":
        return this.schedule(event, this.sources.get(event.venue)?.exchange, event.timeUs)
      case "Listed":
        this.list(event.instruments)
        // Every exchange picks out its own, before any news of them can happen.
        for (const { exchange } of this.sources.values()) {
          this.stragglers.add(event.timeUs - this.windowUs - 1, { exchange, event })
        }
        return this.push(event, undefined, 0)
      default:
        return this.placeMarket(event)
    }
  }

  private placeMarket(event: Event.Market): void {
    const { _tag: tag, exchangeTimeUs, timeUs } = event
    const lane = this.lanes.get(event.instrument)
    if (lane === undefined) return this.push(event, undefined, 0)
    let atUs = timeUs
    if (exchangeTimeUs !== 0) {
      if (this.fixedSkewUs === undefined) lane.skew.observe(timeUs, exchangeTimeUs)
      const shiftedUs = exchangeTimeUs - (this.fixedSkewUs ?? lane.skew.behindUs)
      atUs = Math.max(timeUs - this.windowUs, Math.min(timeUs, shiftedUs))
    }
    if (tag === "Ticker" && lane.hasDepth) return this.push(event, undefined, 0)
    if (tag === "Book") lane.hasDepth = true
    if (tag === "Book" || tag === "Ticker" || tag === "TickChange" || tag === "Resolution") {
      atUs = lane.changedUs = Math.max(atUs, lane.changedUs)
    }
    this.schedule(event, lane.exchange, atUs)
  }

  private schedule(event: Recording.Recorded, exchange: Exchange | undefined, atUs: number): void {
    if (exchange === undefined) return this.push(event, undefined, 0)
    if (atUs >= this.inOrderUs) return this.push(event, exchange, (this.inOrderUs = atUs))
    this.stragglers.add(atUs, { exchange, event })
    this.push(event, undefined, 0)
  }

  private push(event: Replayed, exchange: Exchange | undefined, atUs: number): void {
    this.events.push(event)
    this.exchanges.push(exchange)
    this.times.push(atUs)
  }

  private list(instruments: ReadonlyArray<Instrument.Instrument>): void {
    for (const { id, venue } of instruments) {
      const source = this.sources.get(venue)
      if (source === undefined || this.lanes.has(id)) continue
      this.lanes.set(id, { exchange: source.exchange, skew: source.skew, changedUs: -Infinity, hasDepth: false })
    }
  }

  private seek(): void {
    const { exchanges } = this
    while (this.happened < exchanges.length && exchanges[this.happened] === undefined) this.happened++
    const inOrderUs = this.happened < exchanges.length ? this.times[this.happened] : Infinity
    this.happenUs = Math.min(inOrderUs, this.stragglers.firstUs)
  }

  /** Drops what both sides are done with, once that is most of what is held. */
  private compact(): void {
    const done = Math.min(this.received, this.happened)
    if (2 * done < this.events.length) return
    this.events = this.events.slice(done)
    this.exchanges = this.exchanges.slice(done)
    this.times = this.times.slice(done)
    this.received -= done
    this.happened -= done
  }
}
