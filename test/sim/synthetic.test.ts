import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import { Book, Event, Price } from "escapement/core"
import { Synthetic } from "escapement/sim"

const encode = Schema.encodeSync(Schema.Array(Event.Event))

describe.each(["linear", "binary"] as const)("a synthetic %s market", (kind) => {
  const events = (options: Synthetic.Options) => Stream.runCollect(Synthetic[kind](options).events)

  it.effect("is a function of its seed, and says what it is", () =>
    Effect.gen(function* () {
      const recording = Synthetic[kind]({ seed: 7, durationMs: 5000 })
      const first = encode(yield* Stream.runCollect(recording.events))
      expect(encode(yield* Stream.runCollect(recording.events))).toEqual(first)
      expect(encode(yield* events({ seed: 8, durationMs: 5000 }))).not.toEqual(first)
      expect([recording.synthetic, recording.label, recording.progress()]).toEqual([
        true,
        `synthetic ${kind} market, seed 7`,
        1
      ])
    })
  )

  it.effect("keeps time, is never stale, crossed or one-sided, and trades on every instrument", () =>
    Effect.gen(function* () {
      const all = yield* events({ instruments: 3, durationMs: 300_000, depth: 3 })
      const books = new Map<string, Book.MutableBook>()
      const traded = new Set<string>()
      const faults = all.filter((event, i) => {
        const gapUs = event.timeUs - all[Math.max(0, i - 1)].timeUs
        if (event._tag === "Trade") traded.add(event.instrument)
        if (event._tag !== "Book") return gapUs < 0
        const book = books.get(event.instrument) ?? Book.make(Price.Price.make(1))
        books.set(event.instrument, book)
        book.apply(event)
        return gapUs < 0 || gapUs > 100_000 || !(book.bestBid! < book.bestAsk!) || book.levels("buy").length > 3
      })
      expect([faults, books.size, traded.size]).toEqual([[], 3, 3])
    })
  )

  it("refuses options that make no sense", () => {
    expect(() => Synthetic[kind]({ intervalMs: 0 })).toThrow(/interval/)
    expect(() => Synthetic[kind]({ instruments: 0.5 })).toThrow(/instruments/)
  })
})

it.effect("a synthetic binary market can change its tick, and resolve", () =>
  Effect.gen(function* () {
    const all = yield* Stream.runCollect(Synthetic.binary({ durationMs: 5000, resolve: true, tickChange: true }).events)
    expect(all.filter(({ _tag }) => _tag !== "Book" && _tag !== "Trade")).toMatchObject([
      { _tag: "TickChange", tick: 10 },
      { _tag: "Resolution" }
    ])
    expect(all.at(-1)!._tag).toBe("Resolution")
  })
)
