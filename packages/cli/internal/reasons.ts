/** The words behind a summary's counts: why intents were denied and orders rejected, and what the anomalies were. */
import type { Observer } from "escapement/runtime"

/** The first reason of a kind, and how many there were of that kind. */
export interface Reason {
  readonly reason: string
  count: number
}

/** What a run's reasons come to. */
export interface Commonest {
  readonly denial: (Reason & { readonly rule: string }) | undefined
  readonly rejection: Reason | undefined
  /** The first detail of each kind. */
  readonly anomalies: Readonly<Record<string, string>>
}

/** A venue may word every rejection differently. */
const maxKinds = 1000

const add = (kinds: Map<string, Reason>, kind: string, reason: string): void => {
  const known = kinds.get(kind)
  if (known !== undefined) known.count++
  else if (kinds.size < maxKinds) kinds.set(kind, { reason, count: 1 })
}

const top = (kinds: ReadonlyMap<string, Reason>): [string, Reason] | undefined =>
  [...kinds].toSorted((a, b) => b[1].count - a[1].count).at(0)

export class Reasons {
  /** Why the strategy failed, if it did. That need not be what began a halt, so the summary may not show it. */
  failure: { readonly timeUs: number; readonly detail: string } | undefined
  private readonly denials = new Map<string, Reason>()
  private readonly rejections = new Map<string, Reason>()
  private readonly anomalies: Record<string, string> = {}

  readonly observer: Observer.Observer = (event, { notes }) => {
    // Reasons that differ only in their numbers are of one kind.
    if (event._tag === "Rejected") add(this.rejections, event.reason.replace(/\d[\d.]*/g, "0"), event.reason)
    if (notes.length === 0) return
    for (const note of notes) {
      if (note._tag === "Denied") add(this.denials, note.rule, note.reason)
      else if (note._tag === "Anomaly") this.anomalies[note.kind] ??= note.detail
      else if (note._tag === "Latched" && note.cause === "StrategyFailed") {
        this.failure ??= { timeUs: event.timeUs, detail: note.detail }
      }
    }
  }

  commonest(): Commonest {
    const denial = top(this.denials)
    return {
      denial: denial && { rule: denial[0], ...denial[1] },
      rejection: top(this.rejections)?.[1],
      anomalies: this.anomalies
    }
  }
}
