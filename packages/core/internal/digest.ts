/**
 * A 64-bit running fingerprint.
 *
 * It is fed on every command and must be stored in a snapshot, which rules out `node:crypto`: its hashes cost a native
 * call per update, and their state cannot be saved.
 */
const float = new Float64Array(1)
const words = new Int32Array(float.buffer)

export class Digest {
  a: number
  b: number

  constructor(a = 0x243f6a88, b = 0x13198a2e) {
    this.a = a
    this.b = b
  }

  number(value: number): this {
    float[0] = value + 0
    return this.word(words[0]).word(words[1])
  }

  text(value: string): this {
    for (let i = 0; i < value.length; i++) this.word(value.charCodeAt(i))
    return this.word(~value.length)
  }

  hex(): string {
    const { a, b } = new Digest(this.a, this.b).word(1).word(2).word(3)
    return [a, b].map((lane) => (lane >>> 0).toString(16).padStart(8, "0")).join("")
  }

  /** For any word this maps states one to one, so two runs that have parted cannot meet again on equal input. */
  private word(word: number): this {
    const a = Math.imul(this.a ^ word, 0x9e3779b1)
    const b = Math.imul((this.b + a) | 0, 0x85ebca6b)
    this.b = b ^ (b >>> 13)
    this.a = (((a << 15) | (a >>> 17)) + this.b) | 0
    return this
  }
}
