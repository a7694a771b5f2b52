import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { Instrument, Levels, VenueSpec } from "escapement/core"
import { Inspect, Recording } from "escapement/data"
import { linesOf, t0 } from "./files.ts"

const abc = Instrument.linear({ id: "ABC", tick: "1", lot: "0.1" })
const feed = { venue: "venue", feed: "depth" }

const at = (us: number, event: object, delayUs = 1000) => ({
  timeUs: t0 + us,
  exchangeTimeUs: t0 + us - delayUs,
  instrument: "ABC",
  ...event
})
const book = (bids, asks, snapshot = false) => ({ _tag: "Book", snapshot, levels: Levels.make({ bids, asks }) })
const trade = (price: number, size: number) => ({ _tag: "Trade", side: "buy", price, size, offBook: false })
const of = (events, instruments = [abc], name = "venue") =>
  Recording.fromEvents({ venues: [VenueSpec.make({ name, instruments })], events })

describe("Recording", () => {
  it.effect("fromEvents runs again and again, and refuses a time that goes back", () =>
    Effect.gen(function* () {
      const recording = of([at(0, trade(5, 1))].values())
      expect([...(yield* linesOf(recording)), ...(yield* linesOf(recording))]).toHaveLength(2)
      expect(recording.progress()).toBe(1)
      const error = yield* Effect.flip(linesOf(of([at(1, trade(5, 1)), at(0, trade(5, 1))])))
      expect(error.message).toContain("event 2 goes back in time")
    })
  )

  it.effect("merge orders by time, then by place in the list, and brings an instrument to one scale", () =>
    Effect.gen(function* () {
      const finer = Instrument.linear({ id: "ABC", tick: "1", lot: "0.1", priceScale: 2 })
      const first = of([at(1, trade(1, 10)), at(3, trade(3, 10))])
      const merged = yield* Recording.merge([first, of([at(1, trade(200, 10)), at(4, book([[400, 10]], []))], [finer])])
      expect(yield* linesOf(merged)).toEqual(["1 Trade buy 1@1", "1 Trade buy 1@2", "3 Trade buy 1@3", "4 Book 1@4 |"])
      const unfit = yield* Recording.merge([first, of([at(2, trade(250, 10))], [finer])])
      expect((yield* Effect.flip(linesOf(unfit))).message).toContain("2.5 has more than 0 decimals")
    })
  )

  it.effect("merge refuses one id at two venues", () =>
    Effect.gen(function* () {
      const error = yield* Effect.flip(Recording.merge([of([]), of([], [abc], "other")]))
      expect(error.message).toContain('"ABC" is an instrument of both venue and other')
    })
  )

  it.effect("between opens with the book, the tick and the outages that stood at its start", () =>
    Effect.gen(function* () {
      const recording = of([
        at(
          0,
          book(
            [
              [10, 10],
              [9, 20]
            ],
            [[12, 10]],
            true
          )
        ),
        at(1, trade(12, 5)),
        at(2, book([[10, 0]], [[11, 30]])),
        at(3, { _tag: "TickChange", tick: 2 }),
        { _tag: "FeedDown", timeUs: t0 + 4, ...feed, reason: "gap" },
        at(10, trade(11, 10)),
        at(20, trade(11, 20))
      ])
      expect(yield* linesOf(Recording.between(recording, { fromUs: t0 + 10, toUs: t0 + 20 }))).toEqual([
        "10 TickChange 2",
        "10 Snapshot 2@9 | 3@11 1@12",
        "10 FeedDown depth",
        "10 Trade buy 1@11"
      ])
    })
  )
})

describe("Inspect", () => {
  it.effect("counts trades, sums volume, and finds gaps, crossed books, silences and clock skew", () =>
    Effect.gen(function* () {
      const report = yield* Inspect.run(
        of([
          at(0, book([[10, 10]], [[12, 10]], true), -4000),
          at(1000, trade(12, 15)),
          at(2000, book([[12, 10]], [])),
          at(
            9000,
            book(
              [],
              [
                [12, 0],
                [13, 10]
              ]
            )
          ),
          { _tag: "FeedDown", timeUs: t0 + 10_000, ...feed, reason: "gap" },
          { _tag: "FeedUp", timeUs: t0 + 710_000, ...feed },
          at(809_000, trade(13, 2), 6000)
        ])
      )
      expect(report).toMatchObject({
        events: 7,
        rows: 9,
        instruments: [
          { id: "ABC", trades: 2, volume: "1.7", bestBid: "12", bestAsk: "13", crossed: { count: 1, totalMs: 7 } }
        ],
        venues: [
          {
            gaps: { count: 1, longestMs: 700 },
            silences: { count: 1, longestMs: 800 },
            delayMs: { least: -4, mean: 1, most: 6 },
            clockSkewMs: 4
          }
        ]
      })
      expect(JSON.parse(JSON.stringify(report))).toEqual(report)
      expect(Inspect.render(report)).toContain("the recorder's clock is at least 4 ms behind")
    })
  )

  it.effect("shows a NO token's book as the mirror of YES, and an empty side as null", () =>
    Effect.gen(function* () {
      const events = [at(0, { ...book([[4000, 1]], []), instrument: "Y" })]
      const { instruments } = yield* Inspect.run(of(events, Instrument.binary({ yes: "Y", no: "N" })))
      expect(instruments.map(({ bestAsk, bestBid }) => [bestBid, bestAsk])).toEqual([
        ["0.4", null],
        [null, "0.6"]
      ])
    })
  )
})
