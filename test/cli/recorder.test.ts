import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Latch from "effect/Latch"
import * as Stream from "effect/Stream"
import * as TestClock from "effect/testing/TestClock"
import { readdirSync, readFileSync } from "node:fs"
import { gunzipSync } from "node:zlib"
import { Recorder, Recording } from "escapement/data"
import { scratch } from "./cli.ts"

const contents = (at: (name?: string) => string) =>
  Object.fromEntries(readdirSync(at()).map((name) => [name, gunzipSync(readFileSync(at(name))).toString()]))

/** Gives each line at its time in milliseconds. */
const timed = (...lines: Array<[number, string]>) =>
  Stream.mapEffect(Stream.fromIterable(lines), ([atMs, line]) => Effect.as(TestClock.setTime(atMs), line))

it.effect("a new file begins on the hour, with the latest header at the time of its first line", () =>
  Effect.gen(function* () {
    const at = scratch()
    const lines = timed([3_599_000, "1 rules"], [3_599_999, "2 a"], [3_600_000, "3 b"])
    const totals = yield* Recorder.run(lines, {
      directory: at(),
      name: "v",
      isHeader: (line) => line.endsWith("rules")
    })
    expect(contents(at)).toEqual({
      "v-19700101T005959Z.log.gz": "1 rules\n2 a\n",
      "v-19700101T010000Z.log.gz": "3 rules\n3 b\n"
    })
    expect(totals).toMatchObject({ files: 2, lines: 3 })
  })
)

it.effect("the open file is whole gzip after a flush in a silent feed, and is closed on interruption", () =>
  Effect.gen(function* () {
    const at = scratch()
    const [taken, flushed] = [yield* Latch.make(), yield* Latch.make()]
    const lines = Stream.concat(Stream.make("1 a"), Stream.fromEffect(Effect.andThen(taken.open, Effect.never)))
    const fiber = yield* Effect.forkChild(
      Recorder.run(lines, { directory: at(), name: "v", onFlush: () => flushed.openUnsafe() })
    )
    yield* taken.await
    yield* TestClock.adjust(1000)
    yield* flushed.await
    expect(contents(at)).toEqual({ "v-19700101T000000Z.log.gz.part": "1 a\n" })
    yield* Fiber.interrupt(fiber)
    expect(contents(at)).toEqual({ "v-19700101T000000Z.log.gz": "1 a\n" })
  })
)

it.effect("a feed that fails loses no line, and an earlier file is never overwritten", () =>
  Effect.gen(function* () {
    const at = scratch()
    const options = { directory: at(), name: "v" }
    yield* Recorder.run(Stream.make("1 a"), options)
    expect(yield* Effect.flip(Recorder.run(Stream.concat(Stream.make("2 b"), Stream.fail("gone")), options))).toBe(
      "gone"
    )
    expect(contents(at)).toEqual({ "v-19700101T000000Z.log.gz": "1 a\n", "v-19700101T000000Z_2.log.gz": "2 b\n" })
  })
)

it.effect("a folder that cannot be made fails before the feed is opened", () =>
  Effect.gen(function* () {
    const directory = scratch({ taken: "" })("taken")
    const error = yield* Effect.flip(Recorder.run(Stream.die("opened"), { directory, name: "v" }))
    expect(error.message).toContain(`Cannot record to ${directory}`)
  })
)

it.effect("a file carries its format version, and one from a later release is refused", () =>
  Effect.gen(function* () {
    const at = scratch()
    yield* Recorder.run(Stream.make("1 a"), { directory: at(), name: "v" })
    const stored = readFileSync(at(readdirSync(at())[0]), "latin1")
    const later = Buffer.from(stored.replace("escapement-recording/1", "escapement-recording/2"), "latin1")
    const error = yield* Effect.flip(Recording.open([scratch({ "a.gz": later })("a.gz")]))
    expect(error.message).toContain("format version 2")
  })
)
