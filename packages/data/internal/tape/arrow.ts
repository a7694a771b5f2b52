/** A tape's columns as Arrow, by way of flechette and without a copy. */
import * as Arrow from "@uwdata/flechette"
import { blankSeal, metadataBytes } from "./framing.ts"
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

/**
 * What flechette has decoded lives until a full collection, and a tape's worth of that forces one after another. It
 * reads only a message's metadata, so it gets a copy of that in this buffer, and its views are moved to the real one.
 */
let standIn = Buffer.alloc(0)

type View<A> = new (buffer: ArrayBufferLike, byteOffset: number, length: number) => A

/** Views on the body of `message`, which must be aligned to eight bytes. */
export const decode = (header: Buffer, message: Buffer): Columns => {
  if (standIn.length < message.length) standIn = Buffer.allocUnsafeSlow(2 * message.length)
  message.copy(standIn, 0, 0, metadataBytes(message))
  const [type, time, exchangeTime, instrument, bids, prices, sizes, json] = Arrow.tableFromIPC([
    header,
    standIn.subarray(0, message.length)
  ]).children.map(({ data }) => data[0])
  const moved = <A>(As: View<A> & { readonly BYTES_PER_ELEMENT: number }, view: ArrayBufferView): A =>
    new As(message.buffer, message.byteOffset + view.byteOffset, view.byteLength / As.BYTES_PER_ELEMENT)
  return {
    length: type.length,
    type: moved(Int8Array, type.values),
    time: moved(Int32Array, time.values),
    exchangeTime: moved(Int32Array, exchangeTime.values),
    instrument: moved(Int32Array, instrument.values),
    bids: moved(Int32Array, bids.values),
    levelOffsets: moved(Int32Array, prices.offsets),
    prices: moved(Float64Array, prices.children[0].values),
    sizes: moved(Float64Array, sizes.children[0].values),
    jsonOffsets: moved(Int32Array, json.offsets),
    json: moved(Uint8Array, json.values)
  }
}
