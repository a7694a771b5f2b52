import { mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { afterAll, describe, expect, it } from "@effect/vitest"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import * as TestClock from "effect/testing/TestClock"
import { Core, Event, Levels, Price, Signal, Size } from "escapement/core"
import { Recording } from "escapement/data"
import { MarketMaker } from "escapement/quoting"
import { Observer, Runtime, Time } from "escapement/runtime"
import { Backtest, Synthetic } from "escapement/sim"

const durationMs = 15_000
const synthetic = Synthetic.linear({ seed: 3, durationMs, startUs: 1_767_225_600_000_123 })
const Ping = Signal.make("ping", Schema.Int)

type Way = "strides" | "one hour" | "7 ms"

/** Runs beside two fibers that sleep, look and signal, and gives all that they saw. */
const observe = (recording: Backtest.Source, way: Way, sleepers = true) =>
  Effect.suspend(() => {
    const seen: Array<string> = []
    const signals: Array<[stepped: number, sent: unknown]> = []
    const program = Effect.gen(function* () {
      const runtime = yield* Runtime.Runtime
      const core = yield* Core.Core
      const looker = Effect.gen(function* () {
        yield* Effect.sleep(Duration.micros(333_337n))
        const state = yield* runtime.view((view) => `${view.events} ${view.nowUs} ${view.markets[0].account.position}`)
        const nowUs = yield* Time.nowUs
        seen.push(`${nowUs}: ${state}`)
        yield* runtime.signal(Ping, nowUs)
        seen.push(`then ${yield* runtime.view((view) => view.events)}`)
      })
      // This one does not wait for the Runtime, and dawdles before it sleeps again.
      const peeker = Effect.gen(function* () {
        yield* Effect.sleep("700 millis")
        seen.push(`peek ${core.view.events}`)
        for (let turn = 0; turn < 5; turn++) yield* Effect.yieldNow
      })
      if (sleepers) {
        yield* Effect.forkChild(Effect.repeat(looker, { times: 40 }))
        yield* Effect.forkChild(Effect.repeat(peeker, { times: 19 }))
      }
      const running = yield* Effect.forkChild(runtime.run)
      if (way === "one hour") yield* TestClock.adjust("1 hour")
      if (way === "7 ms") for (let ms = 0; ms <= durationMs; ms += 7) yield* TestClock.adjust("7 millis")
      const { digest, events, fills } = yield* Fiber.join(running)
      return { digest, events, fills, seen, signals }
    })
    const observer = Observer.layer((event) => {
      if (event._tag === "Signal") signals.push([event.timeUs, event.value])
    })
    const venue = Backtest.layer(recording, { clock: way === "strides" ? "auto" : "manual", latency: { jitterMs: 5 } })
    return Effect.provide(
      program,
      Runtime.layer.pipe(Layer.provideMerge([Core.layer({ strategy: MarketMaker.linear }), observer, venue]))
    )
  })

const inChunks = (recording: Backtest.Source, size: number): Backtest.Source => ({
  venues: recording.venues,
  events: Stream.rechunk(recording.events, size)
})

const folder = mkdtempSync(join(tmpdir(), "escapement-sim-"))
afterAll(() => rmSync(folder, { recursive: true }))

/** The synthetic market as Tardis files, each kind cut into `parts`. */
const inFiles = Effect.fnUntraced(function* (parts: number) {
  const [instrument] = synthetic.venues[0].instruments
  const events = yield* Stream.runCollect(synthetic.events)
  const paths: Array<string> = []
  for (let part = 0; part < parts; part++) {
    const book = ["exchange,symbol,timestamp,local_timestamp,is_snapshot,side,price,amount"]
    const trades = ["exchange,symbol,timestamp,local_timestamp,id,side,price,amount"]
    for (const event of events) {
      if (Math.floor(((event.timeUs - events[0].timeUs) / 1000 / durationMs) * parts) !== part) continue
      const row = (
        lead: unknown,
        side: string,
        price: number,
        size: number,
        { exchangeTimeUs }: { exchangeTimeUs: number }
      ) =>
        `sim,SYN,${exchangeTimeUs},${event.timeUs},${lead},${side},${Price.format(instrument, price)},${Size.format(instrument, size)}`
      if (event._tag === "Trade") trades.push(row(trades.length, event.side, event.price, event.size, event))
      if (event._tag !== "Book") continue
      const { asks, bids } = Levels.toSides(event.levels)
      book.push(...bids.map((level) => row(event.snapshot, "bid", ...level, event)))
      book.push(...asks.map((level) => row(event.snapshot, "ask", ...level, event)))
    }
    for (const [name, lines] of Object.entries({ trades, book })) {
      paths.push(join(folder, `${parts}-${name}-${part}.csv`))
      writeFileSync(paths.at(-1)!, `${lines.join("\n")}\n`)
    }
  }
  return yield* Recording.open(paths, { settings: { tick: "0.01", lot: "0.001" } })
})

/** Makes each chunk come from a later turn of the event loop, as from a slow disk. */
const slowly = (recording: Backtest.Source): Backtest.Source => ({
  venues: recording.venues,
  events: Stream.mapArrayEffect(inChunks(recording, 25).events, (chunk) =>
    Effect.promise(() => new Promise<typeof chunk>((resolve) => setTimeout(resolve, 1, chunk)))
  )
})

describe("however the clock is moved", () => {
  it.effect.each(["memory", "files"])("the digest, and what sleeping fibers see, are the same: from %s", (from) =>
    Effect.gen(function* () {
      const recording = from === "memory" ? synthetic : slowly(yield* inFiles(3))
      const strides = yield* observe(recording, "strides")
      expect(strides.fills).toBeGreaterThan(0)
      expect([strides.seen.length, strides.signals.length]).toEqual([2 * 41 + 20, 41])
      expect(strides.signals.filter(([stepped, sent]) => stepped !== sent)).toEqual([])
      expect(yield* observe(recording, "one hour")).toEqual(strides)
      expect(yield* observe(recording, "7 ms")).toEqual(strides)
    })
  )

  it.effect("a sleeping fiber wakes to the last event of its own time", () =>
    Effect.gen(function* () {
      const times = (yield* Stream.runCollect(synthetic.events)).map((event) => event.timeUs)
      const looks = (yield* observe(synthetic, "strides")).seen.filter((line) => line.includes(":"))
      for (const [i, line] of looks.entries()) {
        const [wokeUs, , stateUs] = line.split(/:? /).map(Number)
        expect(Math.abs(wokeUs - times[0] - (i + 1) * 333_337)).toBeLessThan(10)
        expect(stateUs).toBeGreaterThanOrEqual(times.findLast((timeUs) => timeUs <= wokeUs)!)
        expect(stateUs).toBeLessThanOrEqual(wokeUs)
      }
    })
  )
})

describe("scenario 19: the result is the same", () => {
  it.effect("for any size of chunk", () =>
    Effect.gen(function* () {
      // Enough events for several strides and several reads.
      const dense = Synthetic.linear({ seed: 3, durationMs, intervalMs: 4 })
      const whole = yield* observe(inChunks(dense, 100_000), "strides")
      expect(whole.events).toBeGreaterThan(2 * 2048)
      for (const size of [1, 700]) expect(yield* observe(inChunks(dense, size), "strides")).toEqual(whole)
      expect(yield* observe(inChunks(synthetic, 1), "one hour")).toEqual(yield* observe(synthetic, "strides"))
    })
  )

  it.effect("for any split into files", () =>
    Effect.gen(function* () {
      const one = yield* observe(yield* inFiles(1), "strides", false)
      expect(yield* observe(yield* inFiles(7), "strides", false)).toEqual(one)
    })
  )

  it.effect("and the recording is read only a little ahead", () =>
    Effect.gen(function* () {
      let read = 0
      let mostAhead = 0
      const long = inChunks(Synthetic.linear({ durationMs: 400_000 }), 100)
      const events = Stream.mapArray(long.events, (chunk) => ((read += chunk.length), chunk))
      const observer = Observer.layer((event) => {
        if (Event.isMarket(event)) mostAhead = Math.max(mostAhead, read--)
      })
      yield* Effect.provide(
        Runtime.run,
        Runtime.layer.pipe(
          Layer.provideMerge([
            Core.layer({ strategy: MarketMaker.linear }),
            observer,
            Backtest.layer({ ...long, events })
          ])
        )
      )
      expect([read, mostAhead < 2500]).toEqual([0, true])
    })
  )
})
