import { describe, expect, it } from "@effect/vitest"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Queue from "effect/Queue"
import * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import * as TestClock from "effect/testing/TestClock"
import { Core, Instrument, Risk, Signal, Strategy, VenueSpec } from "escapement/core"
import { Observer, Runtime, Time, Venue } from "escapement/runtime"
import { MarketMaker } from "escapement/quoting"
import { Backtest, Synthetic } from "escapement/sim"
import { buy, rig, terms, TEST } from "../core/rig.ts"

const trade = (instrument, rest) => ({
  _tag: "Trade",
  exchangeTimeUs: 0,
  instrument,
  side: "buy",
  ...terms(1, 1),
  offBook: false,
  ...rest
})
const specOf = (name, ...instruments) => VenueSpec.make({ name, instruments, staleAfterMs: null })
const engine = (strategy) => Layer.provide(Runtime.layer, Core.layer({ strategy }))
const placing = (...intents) => Strategy.make({ name: "once", wants: ["Started"], step: () => ({ intents }) })

describe("a running Runtime", () => {
  it.effect("carries a typed signal to the strategy, and refuses a value that does not fit", () =>
    Effect.gen(function* () {
      const Fair = Signal.make("fair", Schema.Struct({ at: Schema.BigInt, weight: Schema.Int }))
      const seen = []
      const step = (_, input, view) => void seen.push([Fair.read(input), view.nowUs])
      const { runtime } = yield* rig({ strategy: Strategy.make({ name: "listener", wants: ["Signal"], step }) })
      yield* TestClock.adjust("7 millis")
      yield* runtime.signal(Fair, { at: 5n, weight: 2 })
      expect((yield* Effect.flip(runtime.signal(Fair, { at: 5n, weight: 0.5 })))._tag).toBe("SchemaError")
      yield* runtime.summary
      expect(seen).toEqual([[{ at: 5n, weight: 2 }, 7000]])
    })
  )

  it.effect("gives every step to a reader that keeps up, and is not stalled by one that does not", () =>
    Effect.gen(function* () {
      const events = Stream.map(Stream.range(1, 20_000), () => trade("TEST"))
      const venue = Layer.effect(Venue.Venue, Venue.fromStream({ spec: specOf("v", TEST), events }))
      const program = Effect.gen(function* () {
        const quick = yield* Effect.forkChild(Stream.runCollect(Stream.map(Runtime.steps, (step) => step.position)))
        yield* Effect.forkChild(Stream.runForEach(Runtime.steps, () => Effect.never))
        return [(yield* Runtime.run).events, yield* Fiber.join(quick)]
      })
      const [count, positions] = yield* Effect.provide(program, Layer.provide(engine(placing()), venue))
      expect(count).toBe(20_002)
      expect(positions).toEqual(Array.from({ length: count }, (_, index) => index + 1))
    })
  )

  it.effect("when interrupted, cancels its orders and hears the answer before the venue's scope closes", () =>
    Effect.gen(function* () {
      const log = []
      const send = (command) =>
        Effect.sync(() => {
          log.push(command._tag)
          return [{ _tag: command._tag === "New" ? "Accepted" : "Cancelled", orderId: "r0-1" }]
        })
      const venue = Effect.andThen(
        Effect.addFinalizer(() => Effect.sync(() => log.push("closed"))),
        Venue.fromStream({ spec: specOf("v", TEST), events: Stream.never, send })
      )
      const fiber = yield* Runtime.run.pipe(
        Effect.provide(Observer.layer((event) => log.push(event._tag.toLowerCase()))),
        Effect.provide(Layer.provide(engine(placing(buy("a", 1, 1))), Layer.effect(Venue.Venue, venue))),
        Effect.forkChild
      )
      while (!log.includes("accepted")) yield* Effect.yieldNow
      yield* Fiber.interrupt(fiber)
      expect(log).toEqual(["New", "started", "accepted", "CancelAll", "stopped", "cancelled", "closed"])
    })
  )
})

describe("composing the Layers", () => {
  const market = Backtest.layer(Synthetic.linear({ durationMs: 5000 }))

  it.live("a backtest keeps its own Clock, whether the program sees it or not", () =>
    Effect.gen(function* () {
      const open = yield* Runtime.run.pipe(Effect.provide(engine(MarketMaker.linear)), Effect.provide(market))
      const hidden = yield* Effect.provide(Runtime.run, Layer.provide(engine(MarketMaker.linear), market))
      expect(open.fills).toBeGreaterThan(0)
      expect(hidden).toEqual(open)
    })
  )

  it.effect("a rule that was provided beside the Core, and not to it, is not silently left out", () =>
    Effect.gen(function* () {
      const beside = Layer.merge(engine(MarketMaker.linear), Risk.layer({ name: "mine", check: () => Risk.allowed }))
      const run = Runtime.run.pipe(Effect.provide(beside), Effect.provide(market))
      expect(yield* Effect.catchDefect(run, (defect) => Effect.succeed(defect.message))).toContain(
        '"mine" would not run'
      )
    })
  )
})

describe("a venue from a stream", () => {
  it.effect("counts a send that fails as an unknown outcome, and fails the run with its stream", () =>
    Effect.gen(function* () {
      const sent = []
      const events = yield* Queue.make()
      const send = (command) => {
        sent.push(command._tag)
        return command._tag === "New" ? Effect.fail(new Error("timed out")) : Effect.void
      }
      const venue = Venue.fromStream({ spec: specOf("v", TEST), events: Stream.fromQueue(events), send })
      const layer = Layer.provide(engine(placing(buy("a", 1, 1))), Layer.effect(Venue.Venue, venue))
      const fiber = yield* Effect.forkChild(Effect.provide(Runtime.run, layer))
      while (sent.length < 3) yield* Effect.yieldNow
      yield* Queue.fail(events, new Error("bad frame"))
      expect(yield* Effect.flip(Fiber.join(fiber))).toMatchObject({ _tag: "VenueError", message: "v: bad frame" })
      expect(sent).toEqual(["New", "CancelAll", "Reconcile", "CancelAll"])
    })
  )
})

it("time runs on when the wall clock is set back", () => {
  const readings = [5000, 5001, 1000, 1002]
  const read = Time.reader({
    ...Effect.runSync(Effect.service(Clock.Clock)),
    currentTimeMillisUnsafe: () => readings.shift()
  })
  expect([read(), read(), read(), read()]).toEqual([5_000_000, 5_001_000, 5_001_000, 5_003_000])
})

describe("merged venues", () => {
  it.live("hear the end of their orders even when one of them has failed", () =>
    Effect.gen(function* () {
      const feed = yield* Queue.make()
      const send = (command) =>
        command._tag === "New"
          ? Effect.as(Queue.fail(feed, new Error("gone")), [{ _tag: "Accepted", orderId: "t-1" }])
          : Effect.delay(Effect.succeed([{ _tag: "Cancelled", orderId: "t-1" }]), "20 millis")
      const venues = Venue.merge(
        Layer.effect(Venue.Venue, Venue.fromStream({ spec: specOf("a", TEST), events: Stream.never, send })),
        Layer.effect(Venue.Venue, Venue.fromStream({ spec: specOf("r"), events: Stream.fromQueue(feed) }))
      )
      const core = Core.layer({ strategy: placing(buy("a", 1, 1)), config: { runId: "t" } })
      const context = yield* Layer.build(Layer.provide(Runtime.layer, [core, venues]))
      const runtime = yield* Effect.provideContext(Runtime.start, context)
      expect((yield* Effect.flip(runtime.join)).message).toBe("r: gone")
      expect((yield* runtime.summary).openOrders).toBe(0)
    })
  )

  it.effect("route commands by instrument, merge events by time, and take no orders for a reference", () =>
    Effect.gen(function* () {
      const [B, REF] = ["B", "REF"].map((id) => Instrument.linear({ id, tick: "0.01", lot: "0.01" }))
      const log = []
      const member = (name, instrument, times, trades) => {
        const send = (command) =>
          Effect.sync(() => {
            log.push(`${name} got ${command.instrument}`)
            return [{ _tag: "Rejected", timeUs: 2000, orderId: command.orderId, reason: "no" }]
          })
        const events = Stream.fromIterable(times.map((timeUs) => trade(instrument.id, { timeUs })))
        return Layer.effect(
          Venue.Venue,
          Venue.fromStream({ spec: specOf(name, instrument), events, ...(trades && { send }) })
        )
      }
      const venues = Venue.merge(
        member("r", REF, [2000, 3000]),
        member("a", TEST, [4000], true),
        member("b", B, [1000], true)
      )
      const strategy = placing(buy("x", 1, 1, { of: B }), buy("y", 1, 1), buy("z", 1, 1, { of: REF }))
      const observer = Observer.layer((event) => event.timeUs > 0 && log.push(event.instrument ?? event._tag))
      const runtime = yield* Effect.provideContext(
        Runtime.start,
        yield* Layer.build(engine(strategy).pipe(Layer.provide([venues, observer])))
      )
      yield* TestClock.adjust("1 second")
      expect((yield* runtime.summary).denials).toEqual({ instrument: 1 })
      expect(log).toEqual(["a got TEST", "b got B", "B", "Rejected", "Rejected", "REF", "REF", "TEST", "Stopped"])
    })
  )
})
