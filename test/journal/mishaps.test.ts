import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { readFileSync, rmSync, writeFileSync } from "node:fs"
import { Core, Intent, Strategy } from "escapement/core"
import { Journal, Replay } from "escapement/runtime"
import { scratch } from "../cli/cli.ts"
import { book, books, joiner, onDisk, segments, started, stepsOf, write } from "./runs.ts"

for (const price of ["99.5", "99.505", 9950n]) {
  it.effect(`a strategy that gives the ${typeof price} ${price} as a price leaves a journal that can be used`, () =>
    Effect.gen(function* () {
      const directory = scratch()()
      const intents = [
        Intent.place({ key: "bid", instrument: "TEST", side: "buy", price, size: 1000 }),
        Intent.replace({ key: "none", price, size: 1000 })
      ]
      const strategy = Strategy.make({ name: "untyped", wants: ["Book"], step: () => ({ intents }) })
      yield* write([book(1)], { strategy }).pipe(onDisk(directory))
      const { core } = yield* write([], { strategy, atUs: 9 }).pipe(onDisk(directory))
      expect(core.summary().intents.denied).toBe(1)
      expect((yield* Replay.run(Journal.read(directory), { strategy })).difference).toBeUndefined()
    })
  )
}

it.effect("a halt that needs a resume survives a kill, though it sent nothing", () =>
  Effect.gen(function* () {
    const journal = Journal.memory()
    const lost = { _tag: "FeedDown", timeUs: 2, venue: "venue", feed: "market", reason: "closed" }
    yield* Effect.gen(function* () {
      const core = yield* Core.make({ strategy: joiner })
      const writer = yield* journal.open(core, started())
      for (const event of [started(), lost, { _tag: "Halt", timeUs: 3, reason: "lunch" }]) {
        writer.append(event)
        const decision = core.step(event)
        writer.record(decision)
        if (decision.commands.length > 0) writer.commit()
      }
      journal.crash()
    }).pipe(Effect.scoped)
    const { core } = yield* write([], { atUs: 9 }).pipe(Effect.provide(Journal.layer(journal)))
    expect(core.view.halt.causes).toContainEqual({ cause: "Operator", detail: "lunch" })
  })
)

it.effect("a restart is refused if the one segment left was killed before its header", () =>
  Effect.gen(function* () {
    const directory = scratch()()
    yield* write(books(30)).pipe(onDisk(directory, { segmentBytes: 2048 }))
    const older = segments(directory)
    const last = older.pop()
    writeFileSync(last, '{"posi')
    for (const file of older) rmSync(file)
    const error = yield* Effect.flip(write([], { atUs: 99 }).pipe(onDisk(directory)))
    expect(error.message).toMatch(/has no header.*bring back the segment before it/)
    expect([segments(directory), readFileSync(last, "utf8")]).toEqual([[last], '{"posi'])
  })
)

it.effect("a restart from the first segment keeps the run's id, whatever the settings say now", () =>
  Effect.gen(function* () {
    const directory = scratch()()
    yield* write([book(1)]).pipe(onDisk(directory))
    const openOrders = [{ orderId: "r-1", instrument: "TEST", price: 9950, size: 2000 }]
    const account = { _tag: "Account", timeUs: 9, venue: "venue", answers: 9, openOrders, fills: [], positions: [] }
    const { core } = yield* write([account], { atUs: 9, config: { runId: "other" } }).pipe(onDisk(directory))
    expect([core.view.runId, core.summary().anomalies]).toEqual(["r", {}])
  })
)

it.effect("a signal's value comes back as it was, whatever its fields are called", () =>
  Effect.gen(function* () {
    const directory = scratch()()
    const value = { instrument: "TEST", price: 1.5, size: "2 units", bids: 3, inner: [{ tick: "0.001", check: null }] }
    const signal = { _tag: "Signal", timeUs: 1, name: "price", value }
    yield* write([signal]).pipe(onDisk(directory))
    expect((yield* stepsOf(Journal.read(directory))).at(-1).event).toEqual(signal)
  })
)
