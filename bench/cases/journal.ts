/** What a journal costs while a run writes it, and when a restart reads it. The market is synthetic. */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { cpSync, readdirSync, rmSync, statSync } from "node:fs"
import { join } from "node:path"
import { Core, type Summary } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
import { Journal, Replay, Runtime } from "escapement/runtime"
import { Backtest, Synthetic } from "escapement/sim"
import { type Figure, median, withFolder } from "../harness.ts"

const strategy = MarketMaker.linear
const segmentBytes = 2 ** 22
const shortSegments = 3
const minuteMs = 60_000

const backtest = (durationMs: number, journal: Layer.Layer<never, Journal.JournalError>): Promise<Summary.Summary> =>
  Runtime.run.pipe(
    Effect.provide(Layer.provide(Runtime.layer, [Core.layer({ strategy }), journal])),
    Effect.provide(Backtest.layer(Synthetic.linear({ durationMs }))),
    Effect.runPromise
  )

/** Locks, verifies and recovers, up to where the first step would be taken. It leaves the folder as it was. */
const restart = (directory: string): Promise<unknown> =>
  Effect.gen(function* () {
    const journal = yield* Journal.Journal
    return yield* journal.open(yield* Core.make({ strategy }), { _tag: "Started", timeUs: 0, venues: [] })
  }).pipe(Effect.scoped, Effect.provide(Journal.layerDisk(directory, { segmentBytes })), Effect.runPromise)

/** The median milliseconds of each action. They take turns, after a round to warm up. */
const timed = async (actions: ReadonlyArray<() => Promise<unknown>>, rounds: number): Promise<Array<number>> => {
  const times = actions.map((): Array<number> => [])
  for (let round = 0; round <= rounds; round++) {
    for (const [at, action] of actions.entries()) {
      const startedAtMs = performance.now()
      await action()
      if (round > 0) times[at].push(performance.now() - startedAtMs)
    }
  }
  return times.map(median)
}

export default (): Promise<ReadonlyArray<Figure>> =>
  withFolder(async (folder) => {
    const sampleMs = 10 * minuteMs
    const sample = join(folder, "sample")
    const onDisk = (sync: "never" | "group") => (): Promise<Summary.Summary> => {
      rmSync(sample, { recursive: true, force: true })
      return backtest(sampleMs, Journal.layerDisk(sample, { sync }))
    }
    const [bareMs, memoryMs, groupMs, diskMs, replayMs] = await timed(
      [
        () => backtest(sampleMs, Layer.empty),
        () => backtest(sampleMs, Journal.layer(Journal.memory())),
        onDisk("group"),
        onDisk("never"),
        () => Effect.runPromise(Replay.run(Journal.read(sample), { strategy }))
      ],
      3
    )
    let syncs = 0
    const { position: events } = await Effect.runPromise(
      Replay.recall(Journal.read(sample), (_, { commands }) => void (syncs += Math.sign(commands.length)))
    )
    const bytes = readdirSync(sample).reduce((sum, name) => sum + statSync(join(sample, name)).size, 0)

    // Both journals end in a full segment, which is the worst place for a kill.
    const [short, long] = [join(folder, "short"), join(folder, "long")]
    const neededMs = (sampleMs * 11 * shortSegments * segmentBytes) / bytes
    await backtest(Math.round(1.2 * neededMs), Journal.layerDisk(long, { sync: "never", segmentBytes }))
    const names = readdirSync(long).toSorted()
    if (names.length <= 10 * shortSegments) throw new Error(`The long journal has only ${names.length} segments`)
    for (const name of names.slice(10 * shortSegments)) rmSync(join(long, name))
    for (const name of names.slice(0, shortSegments)) cpSync(join(long, name), join(short, name))
    const [shortMs, longMs] = await timed([() => restart(short), () => restart(long)], 5)

    const perEvent = (ms: number): number => (1000 * ms) / events
    return [
      {
        name: "journal in memory, added to a synthetic backtest",
        value: perEvent(memoryMs - bareMs),
        unit: "µs/event"
      },
      { name: "journal on disk, unsynced, added to the same", value: perEvent(diskMs - bareMs), unit: "µs/event" },
      { name: "group sync, added to a step that sends", value: (1000 * (groupMs - diskMs)) / syncs, unit: "µs" },
      { name: "journal size", value: bytes / events, unit: "bytes/event" },
      { name: "replay from disk", value: perEvent(replayMs), unit: "µs/event" },
      { name: "restart from 3 full segments of 4 MiB", value: shortMs, unit: "ms" },
      { name: "restart from ten times as many, against that", value: longMs / shortMs, unit: "x", atMost: 1.5 }
    ]
  })
