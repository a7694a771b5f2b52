import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as TestClock from "effect/testing/TestClock"
import { Strategy } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
import { Runtime } from "escapement/runtime"
import { Backtest, Synthetic } from "escapement/sim"
import { ScriptedVenue } from "escapement/testing"
import { backtest, engine } from "../journal/runs.ts"

const config = { ingest: { windowMs: 250 } }

/** Runs a script against a strategy that only listens, and tells `script` what it has been asked. */
const listening = (script) => {
  const asked = []
  const strategy = Strategy.make({
    name: "listener",
    wants: ["Batch"],
    step: (_, { events }, view) => void asked.push({ atUs: view.nowUs, tags: events.map(({ _tag }) => _tag) })
  })
  return Effect.gen(function* () {
    const runtime = yield* Runtime.start
    yield* script(yield* ScriptedVenue.ScriptedVenue, runtime, asked)
  }).pipe(Effect.scoped, Effect.provide(Layer.provideMerge(engine({ strategy, config }), ScriptedVenue.layer())))
}

const market = { exchangeTimeUs: 5000, instrument: "TEST" }
const trade = { _tag: "Trade", ...market, side: "buy", price: 10_000, size: 1, offBook: false }

it.effect("all six sources reach the market's state and the strategy, which is asked once, at the tick", () =>
  listening(
    Effect.fnUntraced(function* (venue, runtime, asked) {
      yield* venue.push({ _tag: "Funding", ...market, rate: "0.0001", nextAtUs: 0 })
      yield* venue.push({ _tag: "OpenInterest", ...market, size: "7" })
      yield* venue.push({ _tag: "Liquidation", ...market, side: "sell", price: 9000, size: 3 })
      yield* venue.push({ _tag: "Mark", ...market, price: "100.001" })
      yield* venue.push({ _tag: "Ticker", ...market, bid: 9900, bidSize: 1, ask: 10_100, askSize: 1 })
      yield* venue.push(trade)
      yield* TestClock.adjust(249.999)
      expect([yield* runtime.view((view) => view.market("TEST").mark), asked]).toEqual([undefined, []])
      yield* TestClock.adjust(0.001)
      const seen = yield* runtime.view(({ markets: [one] }) => [
        one.lastTrade.price,
        one.book.bestBid,
        one.mark.price,
        one.lastLiquidation.size,
        one.openInterest.size,
        one.funding.rate
      ])
      expect(seen).toEqual([10_000, 9900, "100.001", 3, "7", "0.0001"])
      expect(asked).toEqual([
        { atUs: 250_000, tags: ["Trade", "Ticker", "Mark", "Liquidation", "OpenInterest", "Funding"] }
      ])
    })
  )
)

it.effect("the summary counts an oversized batch and a rejected event", () =>
  listening(
    Effect.fnUntraced(function* (venue, runtime, asked) {
      for (let n = 0; n < 1001; n++) yield* venue.push(trade)
      yield* venue.push({ ...trade, exchangeTimeUs: 0 })
      yield* TestClock.adjust(250)
      expect((yield* runtime.summary).anomalies).toEqual({ oversizedBatch: 1, missingExchangeTime: 1 })
      expect(asked[0].tags).toHaveLength(1001)
    })
  )
)

it.effect("a batched backtest has one summary, however the clock is moved", () =>
  Effect.gen(function* () {
    const recording = Synthetic.linear({ durationMs: 5100, instruments: 2, startUs: 1_000_000 })
    const options = { strategy: MarketMaker.linear, config }
    const byHand = (stepMs) =>
      Effect.gen(function* () {
        const run = yield* Effect.forkChild(Runtime.run)
        while (run.pollUnsafe() === undefined) yield* TestClock.adjust(stepMs)
        return yield* Fiber.join(run)
      }).pipe(Effect.provide(engine(options)), Effect.provide(Backtest.layer(recording, { clock: "manual" })))
    const strided = yield* backtest(recording, options)
    expect(strided.fills).toBeGreaterThan(0)
    expect(yield* byHand(3_600_000)).toEqual(strided)
    expect(yield* byHand(7)).toEqual(strided)
  })
)
