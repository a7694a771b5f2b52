import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as TestClock from "effect/testing/TestClock"
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { Core, Intent, Strategy } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
import { Inbox, Journal, Replay, Runtime, Venue } from "escapement/runtime"
import { Exchange, Synthetic } from "escapement/sim"
import { scratch } from "../cli/cli.ts"
import { backtest, book, books, engine, joiner, logTo, onDisk, segments, spec, stepsOf, write } from "./runs.ts"

/** Fifteen bids of 1, from 99.65 down to 99.51, once for each time that trading begins. */
const ladder = Strategy.make({
  name: "ladder",
  state: Schema.Boolean,
  initial: () => false,
  wants: ["Book", "Resumed"],
  step: (placed, input) => {
    if (placed && input._tag === "Book") return undefined
    const bid = (n) => Intent.place({ key: `bid${n}`, instrument: "TEST", side: "buy", price: 9965 - n, size: 1000 })
    return { state: true, intents: Array.from({ length: 15 }, (_, n) => bid(n)) }
  }
})

/** An exchange that outlives the runs that connect to it. It answers at once. */
const world = () => {
  let inbox
  const sent = []
  const exchange = Exchange.make({ spec, emit: (event) => inbox?.push(event), settings: { fees: { maker: "0.001" } } })
  const connect = Effect.provideServiceEffect(
    Venue.Venue,
    Effect.map(Inbox.make, (made) => {
      inbox = made
      sent.length = 0
      const send = (commands) => commands.forEach((command) => (sent.push(command), exchange.submit(command)))
      return { ...made, specs: [spec], send }
    })
  )
  const market = (event) => (exchange.apply(event), inbox?.push(event))
  const sell = (price, size) =>
    market({
      _tag: "Trade",
      timeUs: 0,
      exchangeTimeUs: 0,
      instrument: "TEST",
      side: "sell",
      price,
      size,
      offBook: false
    })
  return { exchange, sent, connect, market, sell }
}

for (const committed of [true, false]) {
  it.effect(
    `scenario 26: killed with a position and 14 orders, two fill meanwhile (the first fill ${committed ? "was" : "was not"} saved)`,
    () =>
      Effect.gen(function* () {
        const { connect, exchange, market, sell, sent } = world()
        const journal = Journal.memory({ snapshotEvery: committed ? 1 : 1000 })
        const options = { strategy: ladder, config: { runId: "r" } }

        // The first process, by hand, since a Runtime would not end without cancelling.
        yield* Effect.gen(function* () {
          const venue = yield* Venue.Venue
          const core = yield* Core.make(options)
          const started = { _tag: "Started", timeUs: 0, venues: [spec] }
          const writer = yield* journal.open(core, started)
          const run = (first) => {
            for (let event = first ?? venue.next(0); event !== undefined; event = venue.next(0)) {
              writer.append(event)
              const decision = core.step(event)
              writer.record(decision)
              if (decision.commands.length > 0) writer.commit()
              venue.send(decision.commands)
            }
          }
          market(book(0))
          run(started)
          sell(9965, 1000)
          run()
          expect([core.summary().positions, core.view.orders().length]).toEqual([{ TEST: "1" }, 14])
          journal.crash()
        }).pipe(Effect.scoped, connect)

        sell(9963, 2000)
        expect(exchange.openOrders()).toHaveLength(12)
        yield* TestClock.adjust("10 seconds")

        yield* Effect.gen(function* () {
          const runtime = yield* Runtime.start
          const statuses = yield* runtime.view((view) =>
            Array.from({ length: 15 }, (_, n) => view.orderById(`r-${n + 1}`).status)
          )
          expect(statuses).toEqual([...Array(3).fill("Filled"), ...Array(12).fill("Cancelled")])
          // 0.1% of 99.65 + 99.64 + 99.63.
          expect(yield* runtime.summary).toMatchObject({
            fills: 3,
            positions: { TEST: "3" },
            fees: "0.29892",
            anomalies: {}
          })
          expect([exchange.position("TEST"), exchange.openOrders()]).toEqual([3000, []])

          yield* TestClock.adjust(2999)
          expect(sent.map(({ _tag }) => _tag)).toEqual(["Reconcile", "CancelAll"])
          yield* TestClock.adjust(1)
          yield* runtime.summary
          expect(sent[2]).toMatchObject({ _tag: "New", orderId: "r-16", timeUs: 13_000_000 })
        }).pipe(Effect.scoped, Effect.provide(engine(options)), Effect.provide(Journal.layer(journal)), connect)

        expect(yield* Replay.run(journal.entries, options)).toMatchObject({
          difference: undefined,
          summary: { fills: 3 }
        })
      })
  )
}

it.effect("a restart reports an order that is not ours", () =>
  Effect.gen(function* () {
    const directory = scratch()()
    const stranger = { orderId: "web-77", instrument: "TEST", price: 9000, size: 1000 }
    const account = {
      _tag: "Account",
      timeUs: 9,
      venue: "venue",
      answers: 9,
      openOrders: [stranger],
      fills: [],
      positions: []
    }
    yield* write([book(1)]).pipe(onDisk(directory))
    const { core } = yield* write([account], { atUs: 9 }).pipe(onDisk(directory))
    expect(core.summary().anomalies).toEqual({ foreignOrder: 1 })
    const { notes } = (yield* stepsOf(Journal.read(directory))).at(-1)
    expect(notes).toContainEqual({ _tag: "Anomaly", kind: "foreignOrder", detail: expect.stringContaining("web-77") })
  })
)

it.effect("a restart needs none of the old code, and sends nothing but a question", () =>
  Effect.gen(function* () {
    const directory = scratch()()
    yield* write(books(30)).pipe(onDisk(directory, { segmentBytes: 2048 }))
    const { commands, core } = yield* write([], { strategy: ladder, atUs: 99 }).pipe(onDisk(directory))
    expect(core.view.orders()).toMatchObject([{ id: "r-1", price: 9950 }])
    expect(commands).toMatchObject([{ _tag: "Reconcile", unsettled: ["r-1"] }])
    const coreOf = ({ setup }) =>
      Core.make({ strategy: setup.strategy === "ladder" ? ladder : joiner, config: setup.config })
    expect((yield* Replay.run(Journal.read(directory), { core: coreOf })).difference).toBeUndefined()
  })
)

it.effect("a restart keeps the strategy's state, and an operator's halt", () =>
  Effect.gen(function* () {
    const directory = scratch()()
    yield* write([...books(30), { _tag: "Halt", timeUs: 40, reason: "lunch" }]).pipe(
      onDisk(directory, { segmentBytes: 2048 })
    )
    const { core } = yield* write([], { atUs: 99 }).pipe(onDisk(directory))
    expect(core.snapshot().strategy.state).toBe(30)
    expect(core.view.halt.causes).toContainEqual({ cause: "Operator", detail: "lunch" })
  })
)

it.effect("a strategy whose state cannot be stored fails the run, and says why", () =>
  Effect.gen(function* () {
    const strategy = { ...joiner, initial: () => 0.5 }
    const run = backtest(Synthetic.linear(), { strategy }).pipe(
      Effect.provide(Journal.layer(Journal.memory({ snapshotEvery: 50 })))
    )
    expect((yield* Effect.flip(run).pipe(logTo([]))).message).toMatch(
      /Cannot take a snapshot for the journal at position 50/
    )
  })
)

for (const kind of ["linear", "binary"]) {
  it.effect(`wherever a ${kind} run is cut, recovery gives the orders and accounts that deciding again gives`, () =>
    Effect.gen(function* () {
      const directory = scratch()()
      const strategy = MarketMaker[kind]
      const recording = Synthetic[kind]({ seed: 2, durationMs: kind === "linear" ? 12_000 : 40_000 })
      const { fills } = yield* backtest(recording, { strategy }).pipe(onDisk(directory, { segmentBytes: 70_000 }))
      expect(fills).toBeGreaterThan(0)
      for (const [at, file] of segments(directory).toReversed().entries()) {
        const whole = readFileSync(file)
        writeFileSync(file, whole.subarray(0, Math.floor(whole.length * (0.5 + ((at * 0.37) % 0.5)))))
        yield* Effect.gen(function* () {
          const core = yield* Core.make({ strategy })
          const started = { _tag: "Started", timeUs: 2e15, venues: recording.venues }
          const writer = yield* (yield* Journal.Journal).open(core, started)
          writer.append(started)
          writer.record(core.step(started))
        }).pipe(Effect.scoped, onDisk(directory), logTo([]))
        const replay = yield* Replay.run(Journal.read(directory), { strategy })
        expect(replay).toMatchObject({ difference: undefined, header: { reason: "restart" } })
        for (const later of segments(directory).filter((name) => name >= file)) rmSync(later)
      }
    })
  )
}

// The fixture was written by the first release, from made-up events. Users hold journals like it: never write it again.
it.effect("a journal of format 1 still opens, and can be continued", () =>
  Effect.gen(function* () {
    const directory = scratch()("journal")
    cpSync(join(import.meta.dirname, "fixtures/version-1"), directory, { recursive: true })
    const expected = { fills: 2, fees: "0.03", positions: { TEST: "1.25" } }
    expect(yield* Replay.recall(Journal.read(directory))).toMatchObject({
      header: { reason: "restart" },
      summary: expected
    })
    const { core } = yield* write([], { atUs: 9_000_000 }).pipe(onDisk(directory))
    expect(core.summary()).toMatchObject(expected)
    expect(core.view.orders()).toMatchObject([{ id: "r-2", price: 9940, size: 2000 }])
  })
)
