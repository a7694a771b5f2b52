/** Why intents did not leave, and how long those that did leave waited. */
import type { Decision } from "escapement/core"

/** Waiting times, counted to two significant digits so that their number is bounded. */
export class Waits {
  count = 0
  totalUs = 0
  longestUs = 0
  private readonly counts = new Map<number, number>()

  add(waitUs: number): void {
    this.count++
    this.totalUs += waitUs
    this.longestUs = Math.max(this.longestUs, waitUs)
    const rounded = waitUs < 100 ? waitUs : Number(waitUs.toPrecision(2))
    this.counts.set(rounded, (this.counts.get(rounded) ?? 0) + 1)
  }

  quantileUs(share: number): number {
    let left = Math.ceil(share * this.count)
    for (const [waitUs, count] of [...this.counts].toSorted(([a], [b]) => a - b)) {
      if ((left -= count) <= 0) return Math.min(waitUs, this.longestUs)
    }
    return 0
  }
}

export type Collapse = "superseded" | "absorbed" | Decision.Closure

export class Funnel {
  readonly collapses = new Map<Collapse, number>()
  /** The latest reason that each rule gave. */
  readonly reasons = new Map<string, string>()
  readonly waits: Readonly<Record<"all" | Decision.Wait, Waits>> = {
    all: new Waits(),
    rate: new Waits(),
    inflight: new Waits(),
    cancelling: new Waits()
  }

  note(note: Decision.Note, nowUs: number): void {
    switch (note._tag) {
      case "Denied":
        this.reasons.set(note.rule, note.reason)
        break
      case "Absorbed":
        return this.collapse("absorbed")
      case "Queued":
        return note.superseded === undefined ? undefined : this.collapse("superseded")
      case "Closed":
        return this.collapse(note.why)
      case "Sent":
        this.waits.all.add(nowUs - note.queuedAtUs)
        for (const wait of note.waitedFor) this.waits[wait].add(nowUs - note.queuedAtUs)
    }
  }

  private collapse(why: Collapse): void {
    this.collapses.set(why, (this.collapses.get(why) ?? 0) + 1)
  }
}
