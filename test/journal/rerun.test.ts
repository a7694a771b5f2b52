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
const market = Synthetic.linear({ durationMs: 40_000 })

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

    const [recorded, simulated] = [yield* booked(live.entries), yield* booked(entries)]
    const at = recorded.findIndex((fill, n) =>
      ["side", "price", "size"].some((term) => fill[term] !== simulated[n]?.[term])
    )
    expect(comparison).toMatchObject({ recordedFills: recorded.length, simulatedFills: simulated.length, partsAt: at })
    expect(comparison.pairs[at]).toMatchObject({
      recorded: { position: recorded[at].position, price: String(recorded[at].price / 100) },
      simulated: { size: String(simulated[at].size / 1000) }
    })
    const text = Rerun.format(comparison)
    expect(text).toContain(`They first part at fill ${at + 1}`)
    expect(text).toContain(`order ${recorded[at].orderId}, at journal position ${recorded[at].position}`)
  })
)

it.effect("a fill that only one run has, or has much later, is where they part", () =>
  Effect.gen(function* () {
    const live = yield* record(backtest(market, { strategy }))
    const idle = yield* rerun(live.entries, { strategy: { ...strategy, wants: [] } })
    expect(Rerun.format(idle.comparison)).toContain(
      "0 simulated. They first part at fill 1: only the recorded run has it."
    )

    const { compare, observer } = yield* Rerun.open(live.entries, { toleranceMs: 5 })
    for (const [n, fill] of (yield* booked(live.entries)).entries()) {
      observer({ timeUs: fill.timeUs + (n === 2 ? 5001 : 5000) }, { notes: [{ _tag: "Booked", fill }] }, { events: n })
    }
    const { pairs, partsAt } = yield* compare
    expect([partsAt, pairs[2].differs]).toEqual([2, "time"])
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

it.effect("the time that a run was down is a lost feed", () =>
  Effect.gen(function* () {
    const journal = Journal.memory()
    const gap = { _tag: "FeedDown", timeUs: 2, venue: "venue", feed: "market", reason: "gap" }
    yield* write([book(1), gap]).pipe(Effect.provide(Journal.layer(journal)))
    yield* write([book(60)], { atUs: 50 }).pipe(Effect.provide(Journal.layer(journal)))
    const events = yield* Stream.runCollect((yield* Rerun.open(journal.entries)).recording.events)
    expect(events.map(({ _tag, feed = "", timeUs }) => `${timeUs} ${_tag} ${feed}`.trim())).toEqual([
      "1 Book",
      "2 FeedDown market",
      "2 FeedDown restart",
      "50 FeedUp market",
      "50 FeedUp restart",
      "60 Book"
    ])
  })
)
