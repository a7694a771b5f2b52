/**
 * Messages on their way, earliest first, and in the order of their adding among equals.
 *
 * They are added nearly in order and never withdrawn, so a sorted list does with less work than a heap.
 */
export class Arrivals<A> {
  /** The time of the first, or Infinity. */
  firstUs = Infinity
  private times = new Float64Array(64)
  private values: Array<A | undefined> = Array.from({ length: 64 })
  private head = 0
  private tail = 0

  add(atUs: number, value: A): void {
    if (this.tail === this.times.length) this.makeRoom()
    const { head, times, values } = this
    let index = this.tail++
    for (; index > head && times[index - 1] > atUs; index--) {
      times[index] = times[index - 1]
      values[index] = values[index - 1]
    }
    times[index] = atUs
    values[index] = value
    this.firstUs = times[head]
  }

  /** Takes the first. There must be one. */
  shift(): A {
    const value = this.values[this.head]!
    this.values[this.head++] = undefined
    if (this.head === this.tail) this.head = this.tail = 0
    this.firstUs = this.tail === 0 ? Infinity : this.times[this.head]
    return value
  }

  private makeRoom(): void {
    const { head, tail, times, values } = this
    const length = Math.max(64, 2 * (tail - head))
    this.times = new Float64Array(length)
    this.times.set(times.subarray(head, tail))
    this.values = values.slice(head, tail)
    while (this.values.length < length) this.values.push(undefined)
    this.tail = tail - head
    this.head = 0
  }
}
