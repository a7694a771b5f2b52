/**
 * The envelope of Arrow IPC. flechette encodes and decodes whole tables in memory; knowing where a message ends is
 * all it takes to pass it one batch at a time.
 */

export const magic = Buffer.from("ARROW1\0\0")
export const endOfMessages = Buffer.from([0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0])
/** A message begins with a marker and the length of its metadata. */
export const prefixBytes = 8

export const isTape = (head: Buffer): boolean => head.subarray(0, 6).equals(magic.subarray(0, 6))

/** Where a field of the flatbuffer table that `start` points to lies, or -1 if it has its default. */
const fieldOf = (bytes: Buffer, start: number, field: number): number => {
  const table = start + bytes.readInt32LE(start)
  const layout = table - bytes.readInt32LE(table)
  const offset = 4 + 2 * field < bytes.readInt16LE(layout) ? bytes.readInt16LE(layout + 4 + 2 * field) : 0
  return offset === 0 ? -1 : table + offset
}

/** The length of a message without its body, given its prefix. */
export const metadataBytes = (message: Buffer): number => prefixBytes + message.readUInt32LE(4)

/** The length of a whole message, given its metadata. */
export const messageBytes = (message: Buffer): number => {
  const at = fieldOf(message, prefixBytes, 3)
  return metadataBytes(message) + (at < 0 ? 0 : Number(message.readBigUInt64LE(at)))
}

/** A record batch's number of rows, and where in its message each of its buffers starts, with its length. */
export const layoutOf = (message: Buffer): { readonly length: number; readonly regions: Array<[number, number]> } => {
  const batch = fieldOf(message, prefixBytes, 2)
  const length = fieldOf(message, batch, 0)
  const field = fieldOf(message, batch, 2)
  const vector = field + message.readInt32LE(field)
  const body = metadataBytes(message)
  const regions: Array<[number, number]> = []
  for (let at = vector + 4, left = message.readUInt32LE(vector); left > 0; at += 16, left--) {
    regions.push([body + message.readUInt32LE(at), message.readUInt32LE(at + 8)])
  }
  return { length: length < 0 ? 0 : message.readUInt32LE(length), regions }
}

/** The length of a stream's first two messages: the schema, and the one dictionary. */
export const headerBytes = (stream: Buffer): number => {
  const schema = messageBytes(stream)
  return schema + messageBytes(stream.subarray(schema))
}

/** Where a record batch lies in a file. */
export interface Block {
  readonly offset: number
  readonly metadataBytes: number
  readonly bodyBytes: number
}

/** The footer of `file`, an Arrow file with as many batches as `blocks`, made to point at those blocks instead. */
export const footerOf = (file: Buffer, blocks: ReadonlyArray<Block>): Buffer => {
  const footer = file.subarray(file.length - 10 - file.readInt32LE(file.length - 10))
  const field = fieldOf(footer, 0, 3)
  for (const [index, block] of blocks.entries()) {
    const at = field + footer.readInt32LE(field) + 4 + 24 * index
    footer.writeBigInt64LE(BigInt(block.offset), at)
    footer.writeInt32LE(block.metadataBytes, at + 8)
    footer.writeBigInt64LE(BigInt(block.bodyBytes), at + 16)
  }
  return footer
}

/** The metadata value that `seal` fills in. */
export const blankSeal = "sum32:00000000"

/** A plain sum finds accidental damage at a third of a CRC's cost, which matters at the speed that a tape is read. */
const sumOf = (bytes: Buffer): string => {
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, (bytes.length >> 3) << 1)
  let even = 0
  let odd = 0
  let at = 0
  for (const end = words.length - 7; at < end; at += 8) {
    even = (even + words[at] + words[at + 2] + words[at + 4] + words[at + 6]) | 0
    odd = (odd + words[at + 1] + words[at + 3] + words[at + 5] + words[at + 7]) | 0
  }
  for (; at < words.length; at += 2) {
    even = (even + words[at]) | 0
    odd = (odd + words[at + 1]) | 0
  }
  return ((even + Math.imul(odd, 31)) >>> 0).toString(16).padStart(8, "0")
}

const sealAt = (message: Buffer): number => {
  const at = message.subarray(0, metadataBytes(message)).indexOf("\x0e\0\0\0sum32:", 0, "latin1")
  return at < 0 ? -1 : at + 10
}

/** Writes a checksum of the message into its own metadata. */
export const seal = (message: Buffer): Buffer => {
  message.write(sumOf(message), sealAt(message), "latin1")
  return message
}

/** Checks a message's seal, and leaves it blank. Nothing damaged reaches the Arrow decoder, which trusts its input. */
export const isIntact = (message: Buffer): boolean => {
  const at = sealAt(message)
  if (at < 0) return false
  const stated = message.toString("latin1", at, at + 8)
  return sumOf(message.fill("0", at, Math.min(at + 8, message.length))) === stated
}
