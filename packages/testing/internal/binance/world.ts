/** What all parts of the Binance stand-in share: its symbols, its clock, its conditions, and how it refuses. */
import { Decimal, Instrument } from "escapement/core"
import type { Conditions, Listing } from "../../BinanceStandIn.ts"

/** One of the venue's error replies. Handlers throw it. */
export class Refusal extends Error {
  readonly code: number
  readonly status: number
  readonly retryAfter: number | undefined

  constructor(code: number, message: string, status = 400, retryAfter?: number) {
    super(message)
    this.code = code
    this.status = status
    this.retryAfter = retryAfter
  }
}

export const required = (params: URLSearchParams, name: string): string => {
  const value = params.get(name)
  if (value === null || value === "") throw new Refusal(-1102, `The parameter '${name}' is missing or empty.`)
  return value
}

/** JSON in which a `bigint` is a number with all its digits. */
export const stringify = (value: unknown): string =>
  JSON.stringify(value, (_, item) => (typeof item === "bigint" ? `\0${item}` : item)).replace(/"\\u0000(\d+)"/g, "$1")

/** A decimal with all the digits of its scale, as the venue writes them. */
export const padded = (units: number, scale: number): string => {
  const [whole, fraction = ""] = Decimal.format(units, scale).split(".")
  return scale === 0 ? whole : `${whole}.${fraction.padEnd(scale, "0")}`
}

/** Adds to a list that keeps its latest `least` entries, and at most twice as many. */
export const append = <A>(list: Array<A>, entry: A, least: number): void => {
  if (list.push(entry) > 2 * least) list.splice(0, least)
}

export const bnbMark = 500n

export class World {
  readonly instruments: ReadonlyMap<string, Instrument.Instrument>
  conditions: Conditions = {
    hedgeMode: false,
    clockAheadMs: 0,
    frozen: [],
    disorder: false,
    eventDelayMs: 0,
    tradeListDelayMs: 0,
    positionDelayMs: 0,
    feesInBnb: false,
    postOnlyExpires: false,
    overfill: "0",
    othersWeight: 0,
    lostUpdates: 0,
    staleSnapshots: 0
  }
  private readonly timers = new Set<NodeJS.Timeout>()

  constructor(listings: ReadonlyArray<string | Listing>) {
    const instruments = listings.map((listing) => {
      const { symbol: id, ...rules } = typeof listing === "string" ? { symbol: listing } : listing
      const options = { id, venue: "binance", tick: "0.01", lot: "0.001", minNotional: "5", ...rules }
      // As at the venue, prices are written more finely than the tick.
      return Instrument.linear({ ...options, priceScale: Math.min(8, Instrument.linear(options).priceScale + 1) })
    })
    this.instruments = new Map(instruments.map((instrument) => [instrument.id, instrument]))
  }

  nowMs(): number {
    return Date.now() + this.conditions.clockAheadMs
  }

  instrument(symbol: string): Instrument.Instrument {
    const instrument = this.instruments.get(symbol)
    if (instrument === undefined) throw new Refusal(-1121, "Invalid symbol.")
    return instrument
  }

  /** Whether a condition that counts still holds, which uses up one. */
  spend(name: "lostUpdates" | "staleSnapshots"): boolean {
    if (this.conditions[name] <= 0) return false
    this.conditions = { ...this.conditions, [name]: this.conditions[name] - 1 }
    return true
  }

  /** Acts after a delay, and gives a way to call it off. */
  after(delayMs: number, action: () => void): () => void {
    const cancel = (): void => {
      clearTimeout(timer)
      this.timers.delete(timer)
    }
    const timer = setTimeout(() => {
      cancel()
      action()
    }, delayMs)
    this.timers.add(timer)
    return cancel
  }

  close(): void {
    for (const timer of this.timers) clearTimeout(timer)
  }
}
