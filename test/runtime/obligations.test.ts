import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Schema from "effect/Schema"
import * as TestClock from "effect/testing/TestClock"
import { Obligation, Strategy } from "escapement/core"
import { Journal } from "escapement/runtime"
import { buy, micros, rig } from "../core/rig.ts"

const slow = { rateLimit: { perSecond: 1 } }
const pending = (run) => run.runtime.view((view) => view.obligation)

describe("an obligation", () => {
  it.effect("is plain data: the least due time, then the least key, or none", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: slow })
      expect(yield* pending(run)).toBeUndefined()
      yield* run.say({ wakeAtUs: 1_000_000, intents: [buy("a", 1, 1), buy("b", 1, 1)] })
      const rate = { dueAtUs: 1_000_000, key: "rate:venue", scope: "venue", reason: { _tag: "RateCapacity" } }
      expect(yield* pending(run)).toStrictEqual(rate)
      expect(Schema.decodeUnknownSync(Obligation.Obligation)(JSON.parse(JSON.stringify(rate)))).toEqual(rate)
      yield* run.say({ wakeAtUs: 999_999 })
      expect(yield* pending(run)).toMatchObject({ dueAtUs: 999_999, reason: { _tag: "StrategyWake" } })
    })
  )

  it.effect("is replaced or cleared by the latest decision, and then never fires", () =>
    Effect.gen(function* () {
      const run = yield* rig()
      yield* run.say({ wakeAtUs: 100 })
      yield* run.say({ wakeAtUs: 300 })
      yield* run.pass(micros(300))
      yield* run.say({ wakeAtUs: 500 })
      yield* run.say({ wakeAtUs: null })
      yield* run.pass("1 hour")
      expect(run.controlTimes().map((event) => event.timeUs)).toEqual([300])
    })
  )

  it.effect("falls due as one control-time event, in whose step Strategy, Risk and the queue all run", () =>
    Effect.gen(function* () {
      const strategy = Strategy.make({
        name: "both",
        wants: ["Started", "ControlTime"],
        step: (_, input) => ({
          intents: input._tag === "Started" ? [buy("a", 1, 1), buy("b", 1, 1)] : [buy("big", 1, 9)]
        })
      })
      const run = yield* rig({ strategy, config: { ...slow, risk: { maxOrderSize: 1 } } })
      yield* run.sent
      const obligation = yield* pending(run)
      expect(yield* run.pass("1500 millis")).toEqual(["New b 1 1"])
      expect(run.steps.slice(1)).toMatchObject([
        {
          event: { _tag: "ControlTime", timeUs: 1_000_000, obligation },
          notes: [{ _tag: "Denied", rule: "maxOrderSize" }, { _tag: "Sent" }]
        }
      ])
    })
  )

  it.effect("never causes two injections, and the next is due strictly later", () =>
    Effect.gen(function* () {
      const strategy = Strategy.make({
        name: "eager",
        state: Schema.Int,
        initial: () => 0,
        wants: ["Started", "Wake"],
        step: (count) => (count < 3 ? { state: count + 1, wakeAtUs: 0 } : undefined)
      })
      const run = yield* rig({ strategy })
      yield* run.pass("1 second")
      expect(run.controlTimes().map((event) => event.timeUs)).toEqual([0, 1, 2])
    })
  )

  it.effect("takes along everything else that is due at its time", () =>
    Effect.gen(function* () {
      const run = yield* rig({ config: slow })
      yield* run.say({ wakeAtUs: 1_000_000, intents: [buy("a", 1, 1), buy("b", 1, 1)] })
      expect(yield* run.pass("2 seconds")).toEqual(["New b 1 1"])
      expect([run.controlTimes().length, run.heard]).toEqual([1, [{ _tag: "Wake" }]])
    })
  )

  it.effect("comes after the execution and market events of its time, so an answer at its timeout wins", () =>
    Effect.gen(function* () {
      yield* TestClock.setTime(1_723_161_255_030.314)
      const run = yield* rig()
      const nowUs = yield* run.runtime.view((view) => view.nowUs)
      yield* run.say({ wakeAtUs: nowUs + 3_000_000, intents: [buy("a", 1, 1)] })
      yield* run.venue.trade({ side: "buy", price: 1, size: 1, after: "3 seconds" })
      yield* run.venue.accept("a", { after: "3 seconds" })
      expect(yield* run.pass("3 seconds")).toEqual([])
      expect(run.steps.slice(-3).map(({ event }) => [event._tag, event.timeUs - nowUs])).toEqual([
        ["Accepted", 3_000_000],
        ["Trade", 3_000_000],
        ["ControlTime", 3_000_000]
      ])
    })
  )
})

describe("a failed control-time step", () => {
  const refuse = (event) => {
    if (event._tag === "ControlTime") throw new Journal.JournalError({ message: "the disk is full" })
  }
  const journal = (writer) =>
    Layer.succeed(Journal.Journal, { open: () => Effect.succeed({ append() {}, record() {}, commit() {}, ...writer }) })

  it.effect.each([
    ["the journal refuses it", { layer: journal({ append: refuse }) }],
    ["the Core errs", { wrap: (core) => ({ ...core, step: (event) => (refuse(event), core.step(event)) }) }]
  ])("dispatches nothing, keeps queue and obligation, cancels all and ends the run when %s", ([, options]) =>
    Effect.gen(function* () {
      const run = yield* rig({ ...options, config: slow })
      yield* run.intend(buy("a", 1, 1), buy("b", 1, 1))
      const obligation = yield* pending(run)
      expect(yield* run.pass("1 second")).toEqual(["CancelAll"])
      const error = yield* Effect.flip(Fiber.join(run.fiber))
      expect(error).toMatchObject({ _tag: "StepError", position: 3, obligation })
      expect(error.message).toContain("the disk is full")
      expect(yield* run.runtime.view((view) => [view.queue(), view.obligation])).toEqual([[buy("b", 1, 1)], obligation])
    })
  )

  it.effect("lets no command leave that the journal could not make safe", () =>
    Effect.gen(function* () {
      let last
      const layer = journal({ append: (event) => (last = event), commit: () => refuse(last) })
      const run = yield* rig({ layer, config: slow })
      yield* run.intend(buy("a", 1, 1), buy("b", 1, 1))
      expect(yield* run.pass("1 second")).toEqual(["CancelAll"])
      expect(yield* Effect.flip(Fiber.join(run.fiber))).toMatchObject({ obligation: { key: "rate:venue" } })
    })
  )

  it.effect("includes one whose Core asks for the same time again", () =>
    Effect.gen(function* () {
      const obligation = { dueAtUs: 5, key: "stuck", scope: "run", reason: { _tag: "StrategyWake" } }
      const run = yield* rig({ wrap: (core) => ({ ...core, step: (event) => ({ ...core.step(event), obligation }) }) })
      yield* run.pass("1 second")
      expect((yield* Effect.flip(Fiber.join(run.fiber))).message).toContain("not due later")
    })
  )
})
