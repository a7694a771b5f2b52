import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { Instrument, Levels, VenueSpec } from "escapement/core"
import { Format } from "escapement/data"
import { csv, failure, headers, lines, linesOf, open, read, row, seeded, t0 } from "./files.ts"

/** A format of `<time> <token> <change of price>`, beside a JSON document of opening prices. */
const walks = Format.text({
  name: "walks",
  detect: ({ lines: [first = ""] }) =>
    first.startsWith("{") ? { whole: true } : /^\d+ \w /.test(first) ? {} : undefined,
  read: (context) => {
    context.venue(VenueSpec.make({ name: "walks", instruments: [] }))
    const prices = new Map<string, number>()
    return {
      open: (head) =>
        head.lines[0].startsWith("{")
          ? {
              time: () => 0,
              decode: (...line) => Object.entries(Format.json(...line)).forEach(([id, price]) => prices.set(id, price))
            }
          : {
              time: (bytes, start) => Format.time(bytes, start, bytes.indexOf(" ", start)),
              decode: (bytes, start, end, timeUs) => {
                const [, id, change] = bytes.toString("utf8", start, end).split(" ")
                const [yes] = context.list(Instrument.binary({ yes: id, no: `not${id}`, venue: "walks" })) ?? []
                if (yes === undefined) return
                if (!prices.has(id)) throw new Error(`${id} has no opening price`)
                if (change === "0") context.notice("still", "nothing moved")
                const price = prices.set(id, prices.get(id)! + Number(change)).get(id)!
                const size = Format.listing(yes).sizeOf("1")
                context.emit({
                  _tag: "Trade",
                  timeUs,
                  exchangeTimeUs: 0,
                  instrument: id,
                  side: "buy",
                  price,
                  size,
                  offBook: false
                })
              }
            }
    }
  }
})

const files = {
  "day2.log": `${t0 + 20} A 0\n${t0 + 30} A 0\n`,
  "day1.log": `${t0} A 100\n${t0 + 10} B 100\n`,
  "opening.json": '{\n  "A": 5000,\n  "B": 100\n}'
}
const formats = [walks]

describe("a format of one's own", () => {
  it.effect("shares its state among days and companion files, beside files of other formats", () =>
    Effect.gen(function* () {
      const recording = yield* open({ ...files, "x.csv": csv(headers.trades, [row(15, "1,sell,7,2")]) }, { formats })
      const expected = [
        "0 Trade buy 1@0.51",
        "10 Trade buy 1@0.02",
        "15 Trade sell 2@7",
        "20 Trade buy 1@0.51",
        "30 Trade buy 1@0.51"
      ]
      expect(yield* linesOf(recording)).toEqual(expected)
      expect(yield* linesOf(recording)).toEqual(expected)
      expect(recording.notices!()).toContainEqual({
        kind: "still",
        message: expect.stringContaining("day2.log, line 1: nothing moved"),
        count: 2
      })
    })
  )

  it.effect("has a binary market selected by either token, with the user's settings", () =>
    Effect.gen(function* () {
      const { events, venues } = yield* read(files, { formats, instruments: ["notB"], settings: { tick: "0.001" } })
      expect(venues[0].instruments.map(({ id, tick }) => [id, tick])).toEqual([
        ["B", 10],
        ["notB", 10]
      ])
      expect(events).toHaveLength(1)
    })
  )

  it.effect("has its errors placed, and its nesting bounded", () =>
    Effect.gen(function* () {
      expect(yield* failure({ ...files, "day3.log": `\n${t0 + 40} C 1\n` }, { formats })).toBe(
        "day3.log, line 2: C has no opening price"
      )
      const nested = (depth: number) => ({
        ...files,
        "z.json": `{"[[[\\"":${"[".repeat(depth - 1)}${"]".repeat(depth - 1)}}`
      })
      expect(yield* lines(nested(64), { formats })).toHaveLength(4)
      expect(yield* failure(nested(65), { formats })).toContain("z.json: the JSON is nested more than 64 deep")
    })
  )
})

describe("what formats are given", () => {
  const time = (text: string) => Format.time(Buffer.from(`7${text}7`), 1, text.length + 1)

  it.each([
    ["1700000000", 1_700_000_000_000_000],
    ["1700000000.06217", 1_700_000_000_062_170],
    ["1700000000.123456789", t0],
    ["1700000000123", 1_700_000_000_123_000],
    ["1700000000123456", t0],
    ["1700000000123456999", t0],
    ["1.700000000123456999e18", t0],
    ["999999999.5", 999_999_999_500_000],
    ["2023-11-14T22:13:20.123456Z", t0],
    ["2023-11-14 17:13:20.123456789-0500", t0]
  ])("reads the time %s", (text, expected) => expect(time(text)).toBe(expected))

  it.each([
    "",
    "0",
    "45244.9",
    "-1700000000",
    "17000000001234x6",
    "1700000000123456x99",
    "99999999999",
    "2023-02-30T00:00:00Z",
    "1.7e15"
  ])("refuses the time %j", (text) => expect(() => time(text)).toThrow(/time/))

  it("reads any decimal as exact arithmetic does, or refuses it", () => {
    const listing = Format.listing(Instrument.linear({ id: "A", tick: "0.0001", lot: "1" }))
    const random = seeded(5)
    const digits = (most: number) => Array.from({ length: random(most + 1) }, () => random(3) && random(10)).join("")
    for (let i = 0; i < 3000; i++) {
      const [whole, fraction] = [`${random(10)}${digits(13)}`.slice(0, 10 + 2 * random(2)), digits(4 + 2 * random(2))]
      const bytes = Buffer.from(`${whole}.${fraction}`)
      const exact = BigInt(`${whole}${fraction.padEnd(6, "0")}`)
      const parse = () => listing.price(bytes, 0, bytes.length)
      if (exact % 100n === 0n && exact / 100n < 2n ** 53n) expect(BigInt(parse())).toBe(exact / 100n)
      else if (bytes.length < 18) expect(parse).toThrow(/the price/)
    }
  })

  it("builds levels that later messages leave untouched", () => {
    const builder = Format.levels()
    const random = seeded(6)
    const messages = Array.from({ length: 200 }, (_, message) => {
      const sides = { bids: [], asks: [] }
      for (let price = message === 100 ? 20_000 : random(150); price > 0; price--) {
        const side = random(2) ? "bid" : "ask"
        builder[side](price, message)
        sides[`${side}s`].push([price, message])
      }
      return [builder.take(), JSON.stringify(sides)] as const
    })
    expect(messages.filter(([levels, sides]) => JSON.stringify(Levels.toSides(levels)) !== sides)).toHaveLength(0)
  })
})
