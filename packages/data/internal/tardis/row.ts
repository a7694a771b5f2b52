/** Finds the cells of a delimited line in place. A general CSV parser would make a string of each. */
const quoteMark = 0x22
const maxCells = 4096
/** How much may follow an opening quote before its closing one. */
const maxQuotedBytes = 64 * 1024

export class Row {
  bytes: Buffer = Buffer.alloc(0)
  view: DataView = new DataView(new ArrayBuffer(0))
  count = 0
  /** How many cells at the start are known to be the same as in the line before. */
  repeated = 0
  /** Cell `i` lies from `starts[i]` to `ends[i]`, without its quotes and padding. */
  readonly starts = new Int32Array(maxCells)
  readonly ends = new Int32Array(maxCells)
  /** Whether no cell was quoted or padded. */
  isBare = true
  private readonly delimiter: number
  /** The lines so far of a row that has a line break inside quotes. */
  private unfinished: Buffer | undefined

  constructor(delimiter: string) {
    this.delimiter = delimiter.charCodeAt(0)
  }

  get isUnfinished(): boolean {
    return this.unfinished !== undefined
  }

  /** False if the row goes on in the next line. */
  split(bytes: Buffer, start: number, end: number): boolean {
    if (this.unfinished !== undefined) {
      const joined = Buffer.concat([this.unfinished, Buffer.from(" "), bytes.subarray(start, end)])
      return this.splitQuoted(joined, 0, joined.length)
    }
    let count = bytes === this.bytes && this.isBare ? this.reuse(start, end) : this.moveTo(bytes, start)
    const { delimiter, ends, starts, view } = this
    // Subtracting this from four bytes at once sets the top bit of the first that is a delimiter, a quote or a space.
    const limits = Math.imul(Math.max(delimiter, quoteMark) + 1, 0x01_01_01_01)
    this.repeated = count
    for (let at = starts[count]; at < end; at++) {
      if (at + 4 <= end) {
        const word = view.getInt32(at, true)
        const marks = (word - limits) & ~word & 0x80_80_80_80
        at += marks === 0 ? 3 : (31 - Math.clz32(marks & -marks)) >> 3
        if (marks === 0) continue
      }
      const byte = bytes[at]
      if (byte === delimiter && count < maxCells - 1) {
        ends[count++] = at
        starts[count] = at + 1
      } else if (byte <= quoteMark) return this.splitQuoted(bytes, start, end)
    }
    ends[count] = end
    this.count = count + 1
    this.isBare = true
    return true
  }

  isEmpty(cell: number): boolean {
    return this.starts[cell] === this.ends[cell]
  }

  /** Whether the cell holds exactly `expected`. */
  equals(cell: number, expected: Uint8Array): boolean {
    const { bytes } = this
    const start = this.starts[cell]
    if (this.ends[cell] - start !== expected.length) return false
    for (let at = 0; at < expected.length; at++) if (bytes[start + at] !== expected[at]) return false
    return true
  }

  hash(cell: number): number {
    let hash = 0
    for (let at = this.starts[cell]; at < this.ends[cell]; at++) hash = (hash * 31 + this.bytes[at]) & 0xff_ff_ff
    return hash
  }

  copy(cell: number): Uint8Array {
    return Buffer.from(this.bytes.subarray(this.starts[cell], this.ends[cell]))
  }

  /** Also without the `="…"` and the apostrophe that keep a spreadsheet from rounding a long number. */
  text(cell: number): string {
    const text = this.bytes.toString("utf8", this.starts[cell], this.ends[cell]).trim()
    return text.startsWith("=") || text.startsWith("'") ? text.replace(/^="+|^'|["']+$/g, "") : text
  }

  texts(): Array<string> {
    return Array.from({ length: this.count }, (_, cell) => this.text(cell))
  }

  private moveTo(bytes: Buffer, start: number): 0 {
    if (bytes !== this.bytes) this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
    this.bytes = bytes
    this.starts[0] = start
    return 0
  }

  /** The rows of a message begin alike. Takes over the cells that this row shares with the last, and counts them. */
  private reuse(start: number, end: number): number {
    const { ends, starts, view } = this
    const shift = start - starts[0]
    const limit = Math.min(end, ends[this.count - 1] + shift)
    let at = start
    // Floats compare eight bytes at once. Only zeros are equal without being alike, and a bare row has no zero byte.
    while (at + 8 <= limit && view.getFloat64(at, true) === view.getFloat64(at - shift, true)) at += 8
    if (at + 4 <= limit && view.getInt32(at, true) === view.getInt32(at - shift, true)) at += 4
    let count = 0
    for (; ends[count] + shift < at; count++) {
      starts[count] += shift
      ends[count] += shift
    }
    starts[count] += shift
    return count
  }

  private splitQuoted(bytes: Buffer, start: number, end: number): boolean {
    const { delimiter, ends, starts } = this
    this.unfinished = undefined
    this.repeated = this.moveTo(bytes, start)
    this.count = 0
    this.isBare = false
    for (let at = start; at <= end && this.count < maxCells; at++) {
      while (at < end && bytes[at] <= 0x20 && bytes[at] !== delimiter) at++
      let from = at
      const isQuoted = at < end && bytes[at] === quoteMark
      if (isQuoted) {
        for (at++; at < end; at++) {
          if (bytes[at] === quoteMark && (++at === end || bytes[at] !== quoteMark)) break
          if (at === end - 1) return this.keep(bytes, start, end)
        }
        if (at === from + 1) return this.keep(bytes, start, end)
      }
      while (at < end && bytes[at] !== delimiter) at++
      let to = at
      while (to > from && bytes[to - 1] <= 0x20) to--
      if (isQuoted && bytes[to - 1] === quoteMark) [from, to] = [from + 1, to - 1]
      starts[this.count] = from
      ends[this.count++] = to
    }
    return true
  }

  private keep(bytes: Buffer, start: number, end: number): false {
    if (end - start > maxQuotedBytes) throw new Error("a quote is not closed within 64 KiB, which is the limit")
    this.unfinished = bytes.subarray(start, end)
    return false
  }
}
