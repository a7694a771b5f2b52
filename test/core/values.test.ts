import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { Book, Decimal, Event, Levels, Money, Settings, Strategy } from "escapement/core"
import fc from "fast-check"

describe("decimals", () => {
  it.each([
    ["0.1", 2, 10],
    ["1.005", 3, 1005],
    ["61800.20", 1, 618_002],
    ["-.5", 1, -5],
    ["1e-3", 3, 1],
    ["2.5E+2", 0, 250],
    ["9007199254740991", 0, Number.MAX_SAFE_INTEGER]
  ])("%s at scale %i is %i", (text, scale, units) => expect(Decimal.parse(text, scale)).toBe(units))

  it.each([
    ["0.001", "more than 2 decimals"],
    ["90071992547409.93", "too large"],
    ["", "not a decimal"],
    [".", "not a decimal"],
    ["1.2.3", "not a decimal"],
    ["1,5", "not a decimal"]
  ])("%j is refused", (text, why) => expect(() => Decimal.parse(text, 2)).toThrow(why))

  it("come back as they were written", () => {
    const property = fc.property(fc.maxSafeInteger(), fc.nat(15), (units, scale) => {
      expect(Decimal.parse(Decimal.format(units, scale), scale)).toBe(units)
    })
    fc.assert(property, { seed: 1 })
  })

  it("multiply exactly where a float would not", () => {
    const notional = Money.notional({ priceScale: 8, sizeScale: 8 }, 6_180_020_000_001, 300_000_003)
    expect(Money.format(notional)).toBe("185400.6018540360000003")
  })
})

describe("a book", () => {
  it("agrees with a sorted map, whatever the prices: near, far, off the tick or negative", () => {
    const price = fc.oneof(
      { weight: 6, arbitrary: fc.integer({ min: 990, max: 1010 }).map((ticks) => 10 * ticks) },
      { weight: 2, arbitrary: fc.integer({ min: -50, max: 300_000 }).map((ticks) => 10 * ticks) },
      { weight: 1, arbitrary: fc.integer({ min: 0, max: 2 ** 45 }) }
    )
    const change = fc.tuple(fc.constantFrom("buy", "sell"), price, fc.nat(3), fc.boolean())
    const property = fc.property(fc.array(change, { minLength: 40, maxLength: 120 }), (changes) => {
      const book = Book.make(10)
      const model = { buy: new Map(), sell: new Map() }
      const sorted = (side) => [...model[side]].toSorted((a, b) => (side === "buy" ? b[0] - a[0] : a[0] - b[0]))
      for (const [side, chosen, size, atBest] of changes) {
        const at = atBest && size === 0 ? (sorted(side)[0]?.[0] ?? chosen) : chosen
        book.set(side, at, size)
        if (size === 0) model[side].delete(at)
        else model[side].set(at, size)
        expect([book.bestBid, book.bestAsk]).toEqual([sorted("buy")[0]?.[0], sorted("sell")[0]?.[0]])
        expect(book.sizeAt(side, at)).toBe(size)
      }
      for (const side of ["buy", "sell"]) {
        expect(book.levels(side)).toEqual(sorted(side))
        expect(book.levels(side, 1000)).toEqual(sorted(side))
      }
    })
    fc.assert(property, { seed: 2, numRuns: 40 })
  })

  it("follows tickers only until it has had depth", () => {
    const book = Book.make(1)
    book.apply({ _tag: "Ticker", bid: 10, bidSize: 1, ask: 12, askSize: 1 })
    book.apply({ _tag: "Ticker", bid: 9, bidSize: 1, ask: 12, askSize: 0 })
    expect([book.levels("buy"), book.bestAsk, book.mid]).toEqual([[[9, 1]], undefined, undefined])
    book.apply({ _tag: "Book", snapshot: false, levels: Levels.make({ bids: [[5, 2]], asks: [[8, 2]] }) })
    book.apply({ _tag: "Ticker", bid: 6, bidSize: 1, ask: 7, askSize: 1 })
    expect([book.bestBid, book.bestAsk, book.mid]).toEqual([5, 8, 6.5])
  })
})

it("a book event goes through its Schema and JSON unchanged", () => {
  const levels = { bids: [[5, 2]], asks: [[8, 0]] }
  const written = { _tag: "Book", timeUs: 1, exchangeTimeUs: 0, instrument: "X", snapshot: true, levels }
  const event = Schema.decodeUnknownSync(Event.Event)(written)
  expect([...event.levels.prices]).toEqual([5, 8])
  expect(JSON.parse(JSON.stringify(Schema.encodeSync(Event.Event)(event)))).toEqual(written)
})

it.each([
  [{ wants: [] }, "needs a name"],
  [{ name: "x" }, "needs wants"],
  [{ name: "x", wants: ["book"] }, 'Did you mean "Book"?'],
  [{ name: "x", wants: [], state: Schema.Int }, "both state"]
])("a slip in a strategy's declaration is named (%#)", (declared, message) =>
  expect(() => Strategy.make({ ...declared, step: () => {} })).toThrow(message)
)

it.effect.each([
  [{ risk: { maxPositon: 1 } }, 'Unknown setting "risk.maxPositon". Did you mean "risk.maxPosition"?'],
  [{ ratelimit: { burst: 1 } }, 'Did you mean "rateLimit.burst"?'],
  [{ safety: { cooldown: 1 } }, 'Did you mean "safety.cooldownMs"?'],
  [{ maxLoss: 1 }, 'Did you mean "risk.maxLoss"?'],
  [{ risk: { maxPosition: "lots" } }, 'Bad setting "risk.maxPosition": Expected a decimal'],
  [{ risk: { maxPosition: -1 } }, "zero or more"],
  [{ rateLimit: { burst: 3 } }, "perSecond"]
])("bad settings %j are explained", ([input, message]) =>
  Effect.map(Effect.flip(Settings.decode(Settings.Settings, input)), (error) =>
    expect(error.message).toContain(message)
  )
)
