import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import { Event } from "escapement/core"
import { Recording, Tape } from "escapement/data"
import fc from "fast-check"
import { readFileSync, writeFileSync } from "node:fs"
import { gzipSync } from "node:zlib"
import { csv, ev, headers, market, npy, open, row, scratch, t0, zip } from "./files.ts"

const common = "exchange,symbol,timestamp,local_timestamp"
const { book, trades } = market(4)
const bookText = csv(headers.book, book)
const array = npy(
  [1, 1, 2, 3, 4, 5, 101].map((kind, i) => [ev.both + (i % 2 ? ev.buy : ev.sell) + kind, i, 100 + i / 2, 1.5])
)

const samples: Record<string, () => Promise<string | Buffer> | string | Buffer> = {
  incremental_book_L2: () => bookText,
  trades: () => csv(headers.trades, trades),
  liquidations: () => csv(headers.trades, trades),
  quotes: () => csv(headers.quotes, [row(0, "1,11,10,2"), row(5, ",,10.5,2")]),
  book_snapshot: () =>
    csv(`${common},asks[0].price,asks[0].amount,bids[0].price,bids[0].amount`, [row(0, "2,1,1.5,3"), row(1, ",,1,3")]),
  derivative_ticker: () =>
    csv(`${common},funding_timestamp,funding_rate,open_interest,mark_price`, [row(0, `${t0},1e-4,5,10.5`)]),
  "quoted UTF-16": () =>
    Buffer.from(
      `\uFEFF${bookText.replaceAll(",", '";"').replaceAll(".", ",").replace(/^|$/gm, '"').slice(0, -2)}`,
      "utf16le"
    ),
  gzip: () => gzipSync(bookText),
  npy: () => array,
  npz: () => zip({ "data.npy": array }, { wide: true }),
  tape: async () => {
    const path = scratch()("a.tape")
    await Effect.runPromise(Effect.flatMap(open({ a: bookText }), (recording) => Tape.write(recording, path)))
    return readFileSync(path)
  }
}

const pieces = fc.oneof(
  fc.uint8Array({ maxLength: 4 }),
  fc.constantFrom(...'" , ; \n \r - . e9 0 9 99999999999 NaN \uFEFF \0'.split(" ")).map((text) => Buffer.from(text))
)
const edits = fc.array(
  fc.record({ at: fc.noBias(fc.nat()), piece: pieces, how: fc.constantFrom("over", "over", "over", "insert", "cut") }),
  {
    minLength: 1,
    maxLength: 2
  }
)

const edited = (bytes: Buffer, { at, how, piece }) => {
  const start = at % (bytes.length + 1)
  const rest = how === "cut" ? [] : [piece, bytes.subarray(how === "over" ? start + piece.length : start)]
  return Buffer.concat([bytes.subarray(0, start), ...rest])
}

const encode = Schema.encodeUnknownSync(Schema.Array(Event.Event))

/** Valid events in order of time, or the message of a `DataError`. Anything else rejects. */
const outcomeOf = (path: string, chunkBytes?: number) =>
  Recording.open(path, { chunkBytes }).pipe(
    Effect.flatMap(({ events }) => Stream.runCollect(events)),
    Effect.map((events) => {
      expect(events.every(({ timeUs }, i) => i === 0 || timeUs >= events[i - 1].timeUs)).toBe(true)
      return encode(events)
    }),
    Effect.catchTag("DataError", ({ file, message }) => {
      // A slip in a parser would be caught and placed like any other error.
      expect(message).not.toMatch(
        /Cannot (read|convert)|is not (a function|iterable)|Invalid (typed )?array|out of (range\.|bounds)/
      )
      expect(file).toBe(path)
      return Effect.succeed(message)
    }),
    Effect.runPromise
  )

describe("any bytes give events or a typed error, wherever the chunks are cut", () => {
  it.each(Object.keys(samples))("in a damaged %s file", async (name) => {
    const path = scratch()(name)
    const sample = Buffer.from(await samples[name]())
    writeFileSync(path, sample)
    expect(await outcomeOf(path, 1)).toBeInstanceOf(Array)
    const kinds = new Set<string>()
    await fc.assert(
      fc.asyncProperty(edits, fc.integer({ min: 1, max: 200 }), async (changes, chunkBytes) => {
        writeFileSync(path, changes.reduce(edited, sample))
        const outcome = await outcomeOf(path)
        kinds.add(typeof outcome)
        expect(await outcomeOf(path, chunkBytes)).toEqual(outcome)
      }),
      { seed: 5, numRuns: Number(process.env.ESCAPEMENT_PROPERTY_RUNS ?? 25) }
    )
    expect(kinds).toContain("string")
  })

  it("in noise behind the start of any format", async () => {
    const path = scratch()("noise")
    const starts = ["", "\x1f\x8b\x08", "PK\x03\x04", "\x93NUMPY\x01\0", "ARROW1\0\0", "\xff\xfe", `${headers.book}\n`]
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...starts),
        fc.uint8Array({ maxLength: 300, size: "max" }),
        async (start, noise) => {
          writeFileSync(path, Buffer.concat([Buffer.from(start, "latin1"), noise]))
          expect(await outcomeOf(path, 7)).toBeTypeOf("string")
        }
      ),
      { seed: 5, numRuns: 70 }
    )
  })
})

describe("the quick way through bare rows", () => {
  it("agrees with the careful way through quoted ones", async () => {
    const path = scratch()
    const cell = (...values: Array<string>) => fc.constantFrom(...values)
    const rows = fc.array(
      fc.tuple(
        cell("venue", "venue", "venue", "venus"),
        cell("A", "A", "A", "AB", "ABCDEFGHI"),
        cell(`${t0}`, `${t0}`, `${t0 + 1}`, `${t0 + 10_000}`, `${t0}000`, ""),
        cell(`${t0}`, `${t0}`, `${t0 + 1}`, `${t0 + 90_000}`),
        cell("false", "false", "true"),
        cell("bid", "ask"),
        cell("1", "10", "10.5", "10.25"),
        cell("0", "1", "12")
      ),
      { minLength: 10, maxLength: 30 }
    )
    const orders = fc.shuffledSubarray([0, 1, 2, 3, 4, 5, 6, 7], { minLength: 8 })
    await fc.assert(
      fc.asyncProperty(rows, orders, async (body, order) => {
        const [bare, quoted] = ["", '"'].map((mark) => {
          const lines = [headers.book.split(","), ...body].map((cells) => order.map((i) => mark + cells[i] + mark))
          writeFileSync(path(`${mark.length}`), `${lines.join("\n")}\n`)
          return outcomeOf(path(`${mark.length}`))
        })
        expect(await bare).toBeInstanceOf(Array)
        expect(await bare).toEqual(await quoted)
      }),
      { seed: 5, numRuns: Number(process.env.ESCAPEMENT_PROPERTY_RUNS ?? 25) }
    )
  })
})
