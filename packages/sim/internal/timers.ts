/** Things that wait for a time, earliest first, and in the order of their adding among equals. */
import { Heap, type Placed } from "#core/internal"

export interface Timer<A> extends Placed {
  readonly atUs: number
  readonly serial: number
  readonly value: A
}

export class Timers<A> {
  /** The time of the first, or Infinity. */
  firstUs = Infinity
  private readonly heap = new Heap<Timer<A>>((a, b) => a.atUs < b.atUs || (a.atUs === b.atUs && a.serial < b.serial))
  private serial = 0

  add(atUs: number, value: A): Timer<A> {
    const timer = { heapIndex: -1, atUs, serial: this.serial++, value }
    this.heap.put(timer)
    this.firstUs = Math.min(this.firstUs, atUs)
    return timer
  }

  remove(timer: Timer<A>): void {
    this.heap.remove(timer)
    this.firstUs = this.heap.first?.atUs ?? Infinity
  }

  /** Takes the first. There must be one. */
  shift(): A {
    const first = this.heap.first!
    this.remove(first)
    return first.value
  }
}
