/** Seeded random numbers from 32-bit integer arithmetic alone, so they are the same on every engine. */

const scramble = (word: number): number => {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b)
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35)
  return twice ^ (twice >>> 16)
}

export class Random {
  private state: number

  /** Each `purpose` gets a sequence of its own from one seed. */
  constructor(seed: number, purpose: string) {
    let state = scramble(seed | 0) ^ Math.floor(seed / 0x1_0000_0000)
    for (let i = 0; i < purpose.length; i++) state = scramble(state + purpose.charCodeAt(i))
    this.state = state
  }

  /** From 0 up to, but not including, 1. */
  next(): number {
    this.state = (this.state + 0x9e3779b9) | 0
    return (scramble(this.state) >>> 0) / 0x1_0000_0000
  }

  /** An integer from `least` to `most`, both included. */
  between(least: number, most: number): number {
    return least + Math.floor(this.next() * (most - least + 1))
  }

  chance(probability: number): boolean {
    return this.next() < probability
  }
}
