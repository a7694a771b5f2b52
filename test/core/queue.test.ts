import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { Instrument } from "escapement/core"
import { buy, cancel, micros, replace, rig, TEST } from "./rig.ts"

const limited = (perSecond, burst = 1) => ({ rateLimit: { perSecond, burst } })

describe("dominance", () => {
  const incoming = { NEW: buy("a", 102, 1), REPLACE: replace("a", 102, 1), CANCEL: cancel("a") }
  const pending = { NEW: buy("a", 101, 1), REPLACE: replace("a", 101, 1), CANCEL: cancel("a") }

  it.effect.each([
    ["NEW", "NEW", ["New a 102 1"], "Queued"],
    ["NEW", "REPLACE", ["New a 102 1"], "Queued"],
    ["NEW", "CANCEL", [], "Queued"],
    ["REPLACE", "NEW", ["Replace a 101 1"], "Absorbed"],
    ["REPLACE", "REPLACE", ["Replace a 102 1"], "Queued"],
    ["REPLACE", "CANCEL", ["Cancel a"], "Queued"],
    ["CANCEL", "NEW", ["Cancel a"], "Absorbed"],
    ["CANCEL", "REPLACE", ["Cancel a"], "Absorbed"],
    ["CANCEL", "CANCEL", ["Cancel a"], "Absorbed"]
  ])("pending %s, incoming %s", ([first, second, expected, fate]) =>
    Effect.gen(function* () {
      const run = yield* rig({ config: limited(1) })
      const spender = first === "NEW" ? "other" : "a"
      yield* run.intend(buy(spender, 100, 1))
      yield* run.venue.accept(spender)
      expect(yield* run.intend(pending[first])).toEqual([])
      expect(yield* run.intend(incoming[second])).toEqual([])
      expect(run.steps.at(-1).notes[0]._tag).toBe(fate)
      expect(yield* run.pass("2 seconds")).toEqual(expected)
    })
  )

  it.effect("a superseding command keeps its predecessor's place in line", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: limited(10) })
      yield* run.intend(buy("x", 1, 1), buy("a", 100, 1), buy("b", 100, 1))
      yield* run.intend(buy("a", 101, 1))
      expect(yield* run.pass("1 second")).toEqual(["New a 101 1", "New b 100 1"])
    })
  )
})

describe("validity", () => {
  it.effect("scenario 2: an order cancelled while it waits for capacity sends neither request", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: limited(1) })
      expect(yield* run.intend(buy("x", 1, 1), buy("a", 100, 1))).toEqual(["New x 1 1"])
      yield* run.venue.accept("x")
      yield* run.intend(cancel("a"))
      expect(yield* run.pass("1 minute")).toEqual([])
      expect(run.controlTimes()).toEqual([])
    })
  )

  it.effect("a replace whose order has ended closes", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      yield* run.intend(buy("a", 100, 1))
      yield* run.intend(replace("a", 101, 1))
      expect(yield* run.after(run.venue.reject("a"))).toEqual([])
      expect(run.notes("Closed")).toMatchObject([{ why: "orderEnded" }])
    })
  )

  it.effect("a new order on a key in use closes, unless that order is being cancelled", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      yield* run.intend(buy("a", 100, 1))
      yield* run.venue.accept("a")
      expect(yield* run.intend(buy("a", 101, 1))).toEqual([])
      expect(run.notes("Closed")).toMatchObject([{ why: "keyInUse" }])
      yield* run.intend(cancel("a"))
      expect(yield* run.intend(buy("a", 102, 1))).toEqual([])
      expect(yield* run.after(run.venue.cancel("a"))).toEqual(["New a 102 1"])
    })
  )

  it.effect("a replace to the present terms sends nothing, and one to no more than has filled cancels", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      yield* run.intend(buy("a", 100, 10))
      yield* run.venue.accept("a")
      expect(yield* run.intend(replace("a", 100, 10))).toEqual([])
      yield* run.venue.fill("a", { size: 4 })
      expect(yield* run.intend(replace("a", 100, 4))).toEqual(["Cancel a"])
      expect(yield* run.after(run.venue.cancel("a", { filled: 4 }))).toEqual([])
    })
  )
})

describe("the gate, the rate and the order", () => {
  it.effect("a gated key does not hold up others", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      yield* run.intend(buy("a", 100, 1))
      expect(yield* run.intend(cancel("a"), buy("b", 99, 1))).toEqual(["New b 99 1"])
      expect(yield* run.after(run.venue.accept("a"))).toEqual(["Cancel a"])
      expect(run.notes("Sent").at(-1).waitedFor).toEqual(["inflight"])
    })
  )

  it.effect("scenario 1: a hundred reprices in a second leave no backlog, and the last price rests", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: limited(10) })
      yield* run.intend(buy("a", 100, 1))
      yield* run.venue.accept("a")
      const sent = []
      for (let i = 1; i <= 100; i++) {
        const commands = [...(yield* run.intend(replace("a", 100 + i, 1))), ...(yield* run.pass("10 millis"))]
        if (commands.length > 0) yield* run.venue.amend("a")
        sent.push(...commands)
      }
      expect(sent).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10].map((i) => `Replace a ${100 + 10 * i} 1`))
      expect(yield* run.pass("1 minute")).toEqual([])
      expect(yield* run.runtime.view((view) => [view.order("a").price, view.queue()])).toEqual([20_000, []])
    })
  )

  it.effect("scenario 3: queued orders leave in a silent market, exactly when capacity returns", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: limited(3) })
      expect(yield* run.intend(buy("a", 1, 1), buy("b", 2, 1), buy("c", 3, 1))).toEqual(["New a 1 1"])
      expect(yield* run.pass(micros(333_333))).toEqual([])
      expect(yield* run.pass(micros(1))).toEqual(["New b 2 1"])
      expect(yield* run.pass("1 second")).toEqual(["New c 3 1"])
      expect(run.controlTimes().map((event) => event.timeUs)).toEqual([333_334, 666_668])
      expect(run.notes("Sent").at(-1)).toMatchObject({ queuedAtUs: 0, waitedFor: ["rate"] })
    })
  )

  const mixed = Effect.fnUntraced(function* (execution) {
    const run = yield* rig({ config: { execution } })
    yield* run.intend(buy("r", 1, 1), buy("c", 1, 1))
    yield* Effect.forEach(["r", "c"], (key) => run.venue.accept(key))
    return yield* run.intend(buy("n", 1, 1), replace("r", 2, 1), cancel("c"), buy("m", 1, 1))
  })

  it.effect("cancels go first, then replaces, then new orders, unless the order is configured", () =>
    Effect.gen(function* () {
      expect(yield* mixed({})).toEqual(["Cancel c", "Replace r 2 1", "New n 1 1", "New m 1 1"])
      expect(yield* mixed({ priority: [] })).toEqual(["New n 1 1", "Replace r 2 1", "Cancel c", "New m 1 1"])
    })
  )

  it.effect("every bucket must have room, at its own cost for the type of command", () =>
    Effect.gen(function* () {
      const bucket = (name, capacity, periodMs, cost) => ({ name, capacity, refill: 1, periodMs, cost })
      const buckets = [
        bucket("orders", 1, 1000, { new: 1, replace: 1, cancel: 0, cancelAll: 0 }),
        bucket("weight", 4, 100, { new: 2, replace: 2, cancel: 3, cancelAll: 1 })
      ]
      const run = yield* rig({ venue: { buckets } })
      expect(yield* run.intend(buy("a", 1, 1), buy("b", 1, 1))).toEqual(["New a 1 1"])
      yield* run.venue.accept("a")
      yield* run.intend(cancel("a"))
      expect(yield* run.pass("2 seconds")).toEqual(["Cancel a", "New b 1 1"])
      expect(run.controlTimes().map((event) => event.timeUs)).toEqual([100_000, 1_000_000])
    })
  )

  it.effect("a venue's retry-after pauses its buckets, and no other venue's", () =>
    Effect.gen(function* () {
      const of = Instrument.linear({ ...TEST, id: "FAR", tick: "0.01", lot: "0.01", minSize: "0.01", minNotional: "0" })
      const run = yield* rig({ others: [{ name: "far", instruments: [of] }] })
      yield* run.venue.rateLimit("2 seconds", { venue: "venue" })
      expect(yield* run.intend(buy("a", 1, 1), buy("f", 1, 1, { of }))).toEqual(["New f 1 1"])
      expect(yield* run.pass(micros(1_999_999))).toEqual([])
      expect(yield* run.pass(micros(1))).toEqual(["New a 1 1"])
    })
  )
})

describe("a venue that cannot amend", () => {
  const resting = Effect.gen(function* () {
    const run = yield* rig({ venue: { canAmend: false } })
    yield* run.intend(buy("a", 100, 10))
    yield* run.venue.accept("a")
    expect(yield* run.intend(replace("a", 101, 10))).toEqual(["Cancel a"])
    return run
  })

  it.effect("gets a new order for what remains, with the latest terms, once the cancel is confirmed", () =>
    Effect.gen(function* () {
      const run = yield* resting
      yield* run.venue.fill("a", { size: 3 })
      expect(yield* run.intend(replace("a", 102, 10))).toEqual([])
      // The venue matched 4: one more is still on its way.
      expect(yield* run.after(run.venue.cancel("a", { filled: 4 }))).toEqual(["New a 102 6"])
      expect(yield* run.account()).toMatchObject({ position: "3", reservedBuy: "7" })
    })
  )

  it.effect("gets none if the order filled meanwhile, was not found, or was cancelled by the strategy", () =>
    Effect.gen(function* () {
      const filled = yield* resting
      expect(yield* filled.after(filled.venue.fill("a"))).toEqual([])
      const lost = yield* resting
      expect(yield* lost.after(lost.venue.fail("a", "notFound"))).toEqual([])
      const dropped = yield* resting
      yield* dropped.intend(cancel("a"))
      expect(yield* dropped.after(dropped.venue.cancel("a"))).toEqual([])
    })
  )
})
