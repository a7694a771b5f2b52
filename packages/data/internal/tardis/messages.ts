/** Gathers Tardis rows into messages. Rows of one receive time belong together, also across files. */
import type { Event } from "escapement/core"
import type { Context, Listing } from "../../Format.ts"
import { compareText } from "../files.ts"
import { Slab } from "../slab.ts"

/** Events of one time are held back to be put in order, up to this many. */
const maxHeld = 65_536

/** What is remembered of an instrument from row to row. */
export class Market {
  readonly listing: Listing
  readonly id: string
  readonly levels = new Slab()
  /** Whether `levels` holds the start of an incremental message, which the next two describe. */
  isOpen = false
  isSnapshot = false
  exchangeUs = 0
  hasIncrements = false
  hasPrices = false
  mark: string | undefined
  openInterest: string | undefined
  rate: string | undefined
  nextFundingUs = 0

  constructor(listing: Listing) {
    this.listing = listing
    this.id = listing.id
  }
}

export class Messages {
  /** The receive time of the rows at hand. */
  timeUs = 0
  private readonly context: Context
  private readonly open: Array<Market> = []
  private readonly held: Array<Event.Market> = []

  constructor(context: Context) {
    this.context = context
  }

  moveTo(timeUs: number): void {
    if (timeUs === this.timeUs) return
    this.flush()
    this.timeUs = timeUs
  }

  add(event: Event.Market): void {
    if (this.held.push(event) >= maxHeld) this.emit()
  }

  /** Makes the market's `levels` ready for one more row of an incremental book. */
  extend(market: Market, isSnapshot: boolean, exchangeUs: number): void {
    if (!market.isOpen) this.open.push(market)
    else if (market.isSnapshot !== isSnapshot) this.close(market)
    market.exchangeUs = market.isOpen ? Math.max(market.exchangeUs, exchangeUs) : exchangeUs
    market.isOpen = true
    market.isSnapshot = isSnapshot
  }

  flush(): void {
    while (this.open.length > 0) this.close(this.open.pop()!)
    this.emit()
  }

  private close(market: Market): void {
    market.isOpen = false
    this.add({
      _tag: "Book",
      timeUs: this.timeUs,
      exchangeTimeUs: market.exchangeUs,
      instrument: market.id,
      snapshot: market.isSnapshot,
      levels: market.levels.take()
    })
  }

  /** Instruments of one time go by id, so it does not matter which of them share a file. */
  private emit(): void {
    const { context, held } = this
    if (held.length === 1) return context.emit(held.pop()!)
    for (const event of held.splice(0).toSorted((a, b) => compareText(a.instrument, b.instrument))) context.emit(event)
  }
}
