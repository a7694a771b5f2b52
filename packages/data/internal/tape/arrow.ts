/** A tape's columns as Arrow, by way of flechette and without a copy. */
import * as Arrow from "@uwdata/flechette"
import { blankSeal, layoutOf } from "./framing.ts"
import { type Columns, formatName, keys, types, version } from "./layout.ts"

const dictionary = Arrow.columnFromArray([...types], Arrow.utf8())
const typeType = Arrow.dictionary(dictionary.type, Arrow.int8())
const timeType = Arrow.timestamp(Arrow.TimeUnit.MICROSECOND, "UTC")
const listType = Arrow.list(Arrow.field("item", Arrow.float64()))

type Parts = Partial<ConstructorParameters<typeof Arrow.Batch>[0]>

const batchOf = (type: Arrow.DataType, length: number, parts: Parts): Arrow.Batch<unknown> =>
  new Arrow.Batch({ type, length, nullCount: 0, validity: new Uint8Array(), ...parts })

const arrowOf = (columns: Columns): Record<string, Arrow.Batch<unknown>> => {
  const { length } = columns
  const list = (values: Float64Array): Arrow.Batch<unknown> =>
    batchOf(listType, length, {
      offsets: columns.levelOffsets,
      children: [batchOf(Arrow.float64(), values.length, { values })]
    })
  return {
    type: Object.assign(batchOf(typeType, length, { values: columns.type }), { dictionary }),
    time: batchOf(timeType, length, { values: columns.time }),
    exchange_time: batchOf(timeType, length, { values: columns.exchangeTime }),
    instrument: batchOf(Arrow.int32(), length, { values: columns.instrument }),
    bids: batchOf(Arrow.int32(), length, { values: columns.bids }),
    prices: list(columns.prices),
    sizes: list(columns.sizes),
    json: batchOf(Arrow.utf8(), length, { offsets: columns.jsonOffsets, values: columns.json })
  }
}

/** Encodes at least one batch, with blank seals. */
export const encode = (batches: ReadonlyArray<Columns>, description: string, format: "stream" | "file"): Buffer => {
  const encoded = batches.map(arrowOf)
  const { children, schema } = Arrow.tableFromColumns(
    Object.keys(encoded[0]).map((name): [string, Arrow.Column<unknown>] => [
      name,
      new Arrow.Column(encoded.map((batch) => batch[name]))
    ])
  )
  const metadata = new Map([
    [keys.format, `${formatName}${version}`],
    [keys.seal, blankSeal],
    [keys.description, description]
  ])
  const batchMetadata = batches.map(() => new Map([[keys.seal, blankSeal]]))
  const bytes = Arrow.tableToIPC(new Arrow.Table({ ...schema, metadata }, children), { format, batchMetadata })!
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
}

export const descriptionOf = (header: Buffer): string | undefined =>
  Arrow.tableFromIPC([header]).schema.metadata?.get(keys.description)

type View<A> = (new (buffer: ArrayBufferLike, byteOffset: number, length: number) => A) & {
  readonly BYTES_PER_ELEMENT: number
}

/**
 * Views on the body of a message that `encode` wrote, which must be aligned to eight bytes. flechette could make them,
 * but what it has decoded lives until a full collection, and a tape's worth of that forces one after another.
 */
export const decode = (message: Buffer): Columns => {
  const { length, regions } = layoutOf(message)
  const view = <A>(As: View<A>, index: number): A => {
    const [start, bytes] = regions[index]
    if (start + bytes > message.length) throw new RangeError("a column lies outside its batch")
    return new As(message.buffer, message.byteOffset + start, bytes / As.BYTES_PER_ELEMENT)
  }
  // The regions between these are bitmaps of nulls, which are empty, and the second copy of the levels' offsets.
  return {
    length,
    type: view(Int8Array, 1),
    time: view(Int32Array, 3),
    exchangeTime: view(Int32Array, 5),
    instrument: view(Int32Array, 7),
    bids: view(Int32Array, 9),
    levelOffsets: view(Int32Array, 11),
    prices: view(Float64Array, 13),
    sizes: view(Float64Array, 17),
    jsonOffsets: view(Int32Array, 19),
    json: view(Uint8Array, 20)
  }
}
