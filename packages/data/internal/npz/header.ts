/** The header of a NumPy array of hftbacktest's events. */
import { cutOff } from "../error.ts"

const magic = Buffer.from("\x93NUMPY", "latin1")
const needed = { ev: /^<[ui]8$/, exch_ts: /^<i8$/, local_ts: /^<i8$/, px: /^<f8$/, qty: /^<f8$/ }

export interface Header {
  /** The bytes before the first row. */
  readonly length: number
  readonly rows: number
  readonly rowBytes: number
  /** Where each field lies in a row. */
  readonly offsets: Readonly<Record<keyof typeof needed, number>>
}

export const isArray = (bytes: Buffer): boolean => bytes.subarray(0, magic.length).equals(magic)

export const headerOf = (bytes: Buffer): Header => {
  if (bytes.length < 12) throw cutOff("it ends in its header")
  if (bytes[6] > 3) throw new Error(`it is in version ${bytes[6]} of NumPy's format, and 3 is the newest known`)
  const length = bytes[6] === 1 ? 10 + bytes.readUInt16LE(8) : 12 + bytes.readUInt32LE(8)
  if (length > bytes.length) throw cutOff("it ends in its header")
  const text = bytes.toString("latin1", 10, length)
  const found = new Map<string, { readonly type: string; readonly offset: number }>()
  let rowBytes = 0
  for (const [, name, type, size] of text.matchAll(/\('(\w*)', '([<>|][iufbV](\d{1,3}))'\)/g)) {
    found.set(name, { type, offset: rowBytes })
    rowBytes += Number(size)
  }
  const offsetOf = (name: keyof typeof needed): number => {
    const field = found.get(name)
    if (field !== undefined && needed[name].test(field.type)) return field.offset
    throw new Error(`the array is not of hftbacktest 2's events: it lacks the 64-bit field "${name}"`)
  }
  const offsets = {
    ev: offsetOf("ev"),
    exch_ts: offsetOf("exch_ts"),
    local_ts: offsetOf("local_ts"),
    px: offsetOf("px"),
    qty: offsetOf("qty")
  }
  const rows = /'shape': \((\d{1,15}),\)/.exec(text)?.[1]
  if (rows === undefined || found.size === 0 || text.split("('").length - 1 > text.split("')").length - 1) {
    throw new Error("the array is not one list of events with plain fields")
  }
  return { length, rows: Number(rows), rowBytes, offsets }
}
