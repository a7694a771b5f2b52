/** How well each instrument was traded: the spread earned, the maker share, and what the mid did afterwards. */
import { Fifo } from "#core/internal"
import { type Command, type Event, Money, type View } from "escapement/core"
import { charted, type Track } from "./track.ts"

export const horizonsSeconds = [1, 10, 60] as const

/** Sums over one instrument's commands and fills. */
export class Tally {
  /** What its fills gained against the mid just before them. */
  spread: Money.Money = 0n
  /** The notional of its new and replace commands, of its fills, and of its maker fills. */
  offered = 0
  filled = 0
  made = 0
  /** By horizon: the gain against the mid then, and the notional of the fills that the run outlasted by so much. */
  readonly markouts = horizonsSeconds.map(() => ({ gain: 0, notional: 0 }))

  add(other: Tally): this {
    this.spread += other.spread
    this.offered += other.offered
    this.filled += other.filled
    this.made += other.made
    for (const [at, markout] of this.markouts.entries()) {
      markout.gain += other.markouts[at].gain
      markout.notional += other.markouts[at].notional
    }
    return this
  }
}

/** A fill's share of a tally, kept so that a reversal can take exactly that out. */
interface Entry {
  readonly timeUs: number
  readonly orderId: string
  readonly track: Track
  readonly tally: Tally
  readonly price: number
  /** The gain per unit that the charted price rises. */
  readonly exposure: number
  readonly notional: number
  readonly spread: Money.Money
  readonly maker: boolean
  readonly gains: Array<number>
  reversed: boolean
}

const keyOf = (fill: Event.Fill): string => `${fill.orderId}\n${fill.tradeId}`

export class Quality {
  readonly tallies = new Map<string, Tally>()
  /** The fills seen, less those reversed. */
  fills = 0
  private readonly waiting = horizonsSeconds.map(() => new Fifo<Entry>())
  private dueAtUs = Infinity
  private readonly reversible = new Map<string, Entry>()
  private pruneAt = 1024

  private tally(instrument: string): Tally {
    if (!this.tallies.has(instrument)) this.tallies.set(instrument, new Tally())
    return this.tallies.get(instrument)!
  }

  offer(command: Command.New | Command.Replace, view: View.View): void {
    const { priceScale, sizeScale } = view.market(command.instrument).instrument
    this.tally(command.instrument).offered += Math.abs(command.price * command.size) / 10 ** (priceScale + sizeScale)
  }

  book(fill: Event.Fill, track: Track, view: View.View): void {
    const { instrument } = view.market(fill.instrument)
    const { buys, price } = charted(instrument, fill)
    const size = buys ? fill.size : -fill.size
    const unit = 10 ** (instrument.priceScale + instrument.sizeScale)
    const edge = track.midBefore(fill) - price
    const entry: Entry = {
      timeUs: view.nowUs,
      orderId: fill.orderId,
      track,
      tally: this.tally(fill.instrument),
      price,
      exposure: size / unit,
      notional: Math.abs(fill.price * fill.size) / unit,
      // A mid can be half a price unit.
      spread: Number.isNaN(edge) ? 0n : Money.notional(instrument, Math.round(2 * edge), size) / 2n,
      maker: fill.liquidity === "maker",
      gains: [],
      reversed: false
    }
    this.count(entry, 1)
    for (const queue of this.waiting) queue.push(entry)
    this.dueAtUs = Math.min(this.dueAtUs, entry.timeUs + horizonsSeconds[0] * 1e6)
    if (!fill.settled) this.remember(keyOf(fill), entry, view)
  }

  reverse(fill: Event.Fill): void {
    const entry = this.reversible.get(keyOf(fill))
    if (entry === undefined) return
    this.reversible.delete(keyOf(fill))
    entry.reversed = true
    this.count(entry, -1)
  }

  /** Takes the markouts that fell due before `nowUs`. Call it before the mids move on. */
  advance(nowUs: number): void {
    if (nowUs <= this.dueAtUs) return
    this.dueAtUs = Infinity
    for (const [at, queue] of this.waiting.entries()) {
      const horizonUs = horizonsSeconds[at] * 1e6
      while (queue.first !== undefined && queue.first.timeUs + horizonUs < nowUs) {
        const entry = queue.shift()!
        if (entry.reversed) continue
        entry.gains[at] = (entry.track.mid - entry.price) * entry.exposure || 0
        entry.tally.markouts[at].gain += entry.gains[at]
        entry.tally.markouts[at].notional += entry.notional
      }
      this.dueAtUs = Math.min(this.dueAtUs, (queue.first?.timeUs ?? Infinity) + horizonUs)
    }
  }

  private count({ gains, maker, notional, spread, tally, track }: Entry, sign: 1 | -1): void {
    this.fills += sign
    track.turnover += sign * notional
    tally.spread += BigInt(sign) * spread
    tally.filled += sign * notional
    if (maker) tally.made += sign * notional
    for (const [at, gain] of gains.entries()) {
      tally.markouts[at].gain += sign * gain
      tally.markouts[at].notional += sign * notional
    }
  }

  /** A fill can be reversed for as long as the Core remembers its order. */
  private remember(key: string, entry: Entry, view: View.View): void {
    if (this.reversible.size >= this.pruneAt) {
      for (const [old, { orderId }] of this.reversible) {
        if (view.orderById(orderId) === undefined) this.reversible.delete(old)
      }
      this.pruneAt = 1024 + 2 * this.reversible.size
    }
    this.reversible.set(key, entry)
  }
}
