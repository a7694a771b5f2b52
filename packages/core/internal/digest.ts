/**
 * A 64-bit running fingerprint.
 *
 * It is fed on every command and must be stored in a snapshot, which rules out `node:crypto`: its hashes cost a native
 * call per update, and their state cannot be saved.
 */
const words = new Int32Array(64)
const float = new Float64Array(words.buffer)

export class Digest {
  a: number
  b: number

  constructor(a = 0x243f6a88, b = 0x13198a2e) {
    this.a = a
    this.b = b
  }

  number(value: number): this {
    float[0] = value + 0
    return this.mix(2)
  }

  text(value: string): this {
    let count = 0
    for (let i = 0; i < value.length; i++) {
      words[count++] = value.charCodeAt(i)
      if (count < words.length) continue
      this.mix(count)
      count = 0
    }
    words[count] = ~value.length
    return this.mix(count + 1)
  }

  hex(): string {
    words.set([1, 2, 3])
    const { a, b } = new Digest(this.a, this.b).mix(3)
    return [a, b].map((lane) => (lane >>> 0).toString(16).padStart(8, "0")).join("")
  }

  /**
   * Takes in the first of `words`. For any word this maps states one to one, so two runs that have parted cannot meet
   * again on equal input.
   */
  private mix(count: number): this {
    let a = this.a | 0
    let b = this.b | 0
    for (let i = 0; i < count; i++) {
      const mixed = Math.imul(a ^ words[i], 0x9e3779b1)
      b = Math.imul((b + mixed) | 0, 0x85ebca6b)
      b ^= b >>> 13
      a = (((mixed << 15) | (mixed >>> 17)) + b) | 0
    }
    this.a = a
    this.b = b
    return this
  }
}
