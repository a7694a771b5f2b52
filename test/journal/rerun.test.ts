import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import { Signal } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
import { Journal, Observer, Rerun, Runtime } from "escapement/runtime"
import { Backtest, Synthetic } from "escapement/sim"
import { backtest, book, engine, stepsOf, write } from "./runs.ts"

const strategy = MarketMaker.linear
const market = Synthetic.linear({ durationMs: 20_000 })

const record = (run) => {
  const journal = Journal.memory()
  return Effect.map(Effect.provide(run, Journal.layer(journal)), (summary) => ({ summary, entries: journal.entries }))
}

const rerun = Effect.fnUntraced(function* (entries, options) {
  const { compare, header, observer, recording } = yield* Rerun.open(entries)
  const run = backtest(recording, { strategy, config: header.setup.config, ...options })
  return { ...(yield* record(Effect.provide(run, Observer.layer(observer)))), comparison: yield* compare }
})

const booked = (entries) =>
  Effect.map(stepsOf(entries), (steps) =>
    steps.flatMap(({ notes, position }) =>
      notes.filter(({ _tag }) => _tag === "Booked").map(({ fill }) => ({ ...fill, position }))
    )
  )

it.effect("a backtest on a backtest's journal gives the same digest, and the fills agree", () =>
  Effect.gen(function* () {
    const first = yield* record(backtest(market, { strategy }))
    const { comparison, summary } = yield* rerun(first.entries)
    expect(summary.digest).toBe(first.summary.digest)
    expect(summary.fills).toBeGreaterThan(3)
    expect(Rerun.format(comparison)).toBe(`Fills: ${summary.fills} recorded, ${summary.fills} simulated. They agree.`)
  })
)

it.effect("scenario 27: a run and its backtest end differently, and the user is shown where they first part", () =>
  Effect.gen(function* () {
    // The recorded run met a slower venue, which filled orders whole.
    const live = yield* record(backtest(market, { strategy }, { latency: { entryMs: 300 }, fills: "whole" }))
    const { comparison, entries, summary } = yield* rerun(live.entries)
    expect(summary.pnl).not.toBe(live.summary.pnl)

    // Up to that place both runs have bought and sold the same, and with it they have not.
    const [recorded, simulated] = [yield* booked(live.entries), yield* booked(entries)]
    const pair = comparison.pairs[comparison.partsAt]
    const turnover = (fills, lastUs) =>
      fills.filter(({ timeUs }) => timeUs <= lastUs).reduce((sum, { price, size }) => sum + price * size, 0)
    const [left, right] = [pair.recorded.timeUs, pair.simulated.timeUs]
    expect(turnover(recorded, left - 1)).toBe(turnover(simulated, right - 1))
    expect(turnover(recorded, left)).not.toBe(turnover(simulated, right))
    expect(comparison).toMatchObject({ recordedFills: recorded.length, simulatedFills: simulated.length })

    const { orderId, position, price } = recorded.find(({ timeUs }) => timeUs === left)
    const text = Rerun.format(comparison)
    expect(text).toMatch(new RegExp(`They first part at the marked row.*\n> \\S+ \\w+ \\S+ at ${price / 100} `, "s"))
    expect(text).toContain(`order ${orderId}, at journal position ${position}`)
  })
)

it.effect("a fill that only one run has, or has later, is where they part; one in pieces is not", () =>
  Effect.gen(function* () {
    const live = yield* record(backtest(market, { strategy }))
    const idle = yield* rerun(live.entries, { strategy: { ...strategy, wants: [] } })
    expect(Rerun.format(idle.comparison)).toContain(
      "0 simulated. They first part at the marked row: only the recorded run has it."
    )

    const fills = yield* booked(live.entries)
    const compared = Effect.fnUntraced(function* (change) {
      const { compare, observer } = yield* Rerun.open(live.entries, { toleranceMs: 5 })
      for (const fill of fills.flatMap(change)) observer(fill, { notes: [{ _tag: "Booked", fill }] }, { events: 0 })
      const { pairs, partsAt } = yield* compare
      return pairs[partsAt]?.differs
    })
    expect(yield* compared((fill) => ({ ...fill, timeUs: fill.timeUs + 5000 }))).toBeUndefined()
    expect(yield* compared((fill) => ({ ...fill, timeUs: fill.timeUs + 5001 }))).toBe("time")
    expect(yield* compared((fill) => [1, fill.size - 1].map((size) => ({ ...fill, size })))).toBeUndefined()
  })
)

it.effect("signals and the operator's halts come again at their times", () =>
  Effect.gen(function* () {
    const operated = Effect.gen(function* () {
      const runtime = yield* Runtime.Runtime
      yield* Effect.forkChild(
        Effect.all(
          [
            Effect.sleep(5000),
            runtime.halt("lunch"),
            Effect.sleep(5000),
            runtime.signal(Signal.make("n", Schema.Int), 7),
            runtime.resume
          ],
          { discard: true }
        ),
        { startImmediately: true }
      )
      return yield* runtime.run
    }).pipe(Effect.provide(engine({ strategy })), Effect.provide(Backtest.layer(market)))
    const first = yield* record(operated)
    const second = yield* rerun(first.entries)
    const controls = ({ entries }) =>
      Effect.map(stepsOf(entries), (steps) =>
        steps.map(({ event }) => event).filter(({ _tag }) => /Signal|Halt|Resume/.test(_tag))
      )
    expect(yield* controls(first)).toHaveLength(3)
    expect(yield* controls(second)).toEqual(yield* controls(first))
    expect(second.summary.digest).toBe(first.summary.digest)
  })
)

it.effect("a batched run's events fall into the same batches again", () =>
  Effect.gen(function* () {
    const first = yield* record(backtest(market, { strategy, config: { ingest: { windowMs: 250 } } }))
    const second = yield* rerun(first.entries)
    const batches = ({ entries }) =>
      Effect.map(stepsOf(entries), (steps) =>
        steps.map(({ event }) => event).filter(({ _tag }) => /Book|Trade|BatchEnd/.test(_tag))
      )
    expect(yield* batches(second)).toEqual(yield* batches(first))
  })
)

it.effect("the time from a kill until the run traded again is a lost feed", () =>
  Effect.gen(function* () {
    const journal = Journal.memory()
    const gap = { _tag: "FeedDown", timeUs: 2, venue: "venue", feed: "market", reason: "gap" }
    yield* write([book(1), gap]).pipe(Effect.provide(Journal.layer(journal)))
    const account = {
      _tag: "Account",
      timeUs: 55,
      venue: "venue",
      answers: 50,
      openOrders: [],
      fills: [],
      positions: []
    }
    yield* write([account, book(60), book(4_000_000)], { atUs: 50 }).pipe(Effect.provide(Journal.layer(journal)))
    const events = yield* Stream.runCollect((yield* Rerun.open(journal.entries)).recording.events)
    expect(events.map(({ _tag, feed = "", timeUs }) => `${timeUs} ${_tag} ${feed}`.trim())).toEqual([
      "1 Book",
      "2 FeedDown market",
      "2 FeedDown restart",
      "50 FeedUp market",
      "60 Book",
      "4000000 Book",
      "4000000 FeedUp restart"
    ])
  })
)
