import { afterEach, describe, expect, it, vi } from "@effect/vitest"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import { spawnSync } from "node:child_process"
import fs from "node:fs"
import { join } from "node:path"
import { Core } from "escapement/core"
import { Journal, Runtime, Venue } from "escapement/runtime"
import { ScriptedVenue } from "escapement/testing"
import { scratch } from "../cli/cli.ts"
import { books, engine, joiner, linesOf, logTo, onDisk, segments, started, stepsOf, write } from "./runs.ts"

afterEach(() => vi.restoreAllMocks())

const top = (bid) => ({ bids: [[bid, "10"]], asks: [["101", "10"]] })

/** A Runtime on a scripted venue, which tells `onSend` of commands as they leave. */
const scripted = (onSend = () => {}) => {
  const watched = Layer.effect(
    Venue.Venue,
    Venue.Venue.useSync((venue) => ({ ...venue, send: (commands) => (onSend(commands), venue.send(commands)) }))
  )
  return Effect.provide(
    engine({ strategy: joiner }).pipe(Layer.provide(watched), Layer.provideMerge(ScriptedVenue.layer()))
  )
}

describe("write-ahead", () => {
  for (const [sync, syncs] of [
    ["group", [1, 2]],
    ["always", [2, 6]],
    ["never", [0, 0]]
  ]) {
    it.effect(`with sync "${sync}", a step is in the file before its commands leave`, () => {
      const directory = scratch()()
      const synced = vi.spyOn(fs, "fdatasyncSync")
      const seen = []
      const onSend = ([{ _tag }]) =>
        seen.push({
          sent: _tag,
          written: JSON.parse(linesOf(directory).at(-1)).commands[0]?._tag,
          syncs: synced.mock.calls.length
        })
      return Effect.gen(function* () {
        const venue = yield* ScriptedVenue.ScriptedVenue
        yield* Runtime.start
        yield* venue.book(top("99"))
        yield* venue.accept("bid")
        yield* venue.book(top("99"))
        yield* venue.book(top("99"))
        yield* venue.book(top("98"))
        expect(seen).toEqual([
          { sent: "New", written: "New", syncs: syncs[0] },
          { sent: "Replace", written: "Replace", syncs: syncs[1] }
        ])
      }).pipe(Effect.scoped, scripted(onSend), onDisk(directory, { sync }))
    })
  }

  const failures = {
    fills: () => {
      const { writeSync } = fs
      vi.spyOn(fs, "writeSync")
        .mockImplementationOnce((descriptor, bytes) => writeSync(descriptor, bytes, 0, 30))
        .mockImplementationOnce(() => {
          throw new Error("ENOSPC: no space left on device, write")
        })
      return "ENOSPC"
    },
    "fails to sync": () => {
      vi.spyOn(fs, "fdatasyncSync").mockImplementationOnce(() => {
        throw new Error("EIO: i/o error, fdatasync")
      })
      return "EIO"
    }
  }

  for (const [failure, arrange] of Object.entries(failures)) {
    it.effect(`when the disk ${failure}, the step's commands stay, cancel-all goes out, and a restart opens`, () =>
      Effect.gen(function* () {
        const directory = scratch()()
        const sent = []
        yield* Effect.gen(function* () {
          const venue = yield* ScriptedVenue.ScriptedVenue
          const run = yield* Effect.forkChild(Runtime.run, { startImmediately: true })
          yield* venue.book(top("99"))
          yield* venue.accept("bid")
          const code = arrange()
          yield* venue.book(top("98"))
          const error = yield* Effect.flip(Fiber.join(run))
          expect(error.message).toContain(`Cannot write the journal ${directory}: ${code}`)
        }).pipe(
          scripted((commands) => sent.push(...commands.map(({ _tag }) => _tag))),
          onDisk(directory, { sync: "group" }),
          logTo([])
        )
        expect(sent).toEqual(["New", "CancelAll"])
        const { core } = yield* write([]).pipe(onDisk(directory), logTo([]))
        expect(core.view.orders()).toHaveLength(1)
      })
    )
  }
})

describe("the folder", () => {
  const openOn = (context) =>
    Effect.flatMap(Core.make({ strategy: joiner }), (core) =>
      Context.get(context, Journal.Journal).open(core, started())
    )

  /** Builds the Layer afresh, as another process would. */
  const open = (journal) => Effect.flatMap(Layer.build(Layer.fresh(journal)), openOn)

  const locks = (directory) => fs.readdirSync(directory).filter((name) => name.endsWith(".lock"))

  it.effect("rotates, and begins each segment with a snapshot", () =>
    Effect.gen(function* () {
      const directory = scratch()("new/folder")
      yield* write(books(40)).pipe(onDisk(directory, { segmentBytes: 2048 }))
      const headers = segments(directory).map((file) => JSON.parse(fs.readFileSync(file, "utf8").split("\n")[0]))
      expect(headers.length).toBeGreaterThan(3)
      for (const { header, position, snapshot } of headers.slice(1)) {
        expect([header.reason, JSON.parse(snapshot).events]).toEqual(["rotation", position])
      }
      const steps = yield* stepsOf(Journal.read(directory))
      expect(steps.map(({ position }) => position)).toEqual(Array.from({ length: 41 }, (_, n) => n + 1))
    })
  )

  it.effect("refuses a second writer, on disk and in memory, until the first has gone", () =>
    Effect.gen(function* () {
      for (const journal of [Journal.layerDisk(scratch()()), Journal.layer(Journal.memory())]) {
        const refused = yield* Effect.scoped(Effect.andThen(open(journal), Effect.flip(Effect.scoped(open(journal)))))
        expect(refused.message).toMatch(/is being written by/)
        yield* Effect.scoped(open(journal))
      }
    })
  )

  it.effect("is locked from the building of its Layer, which serves one run at a time", () =>
    Effect.gen(function* () {
      const directory = scratch()()
      const context = yield* Layer.build(Journal.layerDisk(directory))
      expect((yield* Effect.flip(Layer.build(Journal.layerDisk(directory)))).message).toContain(
        `by process ${process.pid}`
      )
      yield* Effect.scoped(openOn(context))
      yield* openOn(context)
      expect((yield* Effect.flip(openOn(context))).message).toContain("by another run")
    })
  )

  it.effect("is not blocked by the lock of a dead process, or of one whose id has been reused", () =>
    Effect.gen(function* () {
      const directory = scratch()()
      const journal = Journal.layerDisk(directory)
      const [, machine, pid, birth] = (yield* Effect.scoped(
        Effect.map(open(journal), () => locks(directory)[0])
      )).split("-")
      const dead = spawnSync(process.execPath, ["--version"]).pid
      fs.writeFileSync(join(directory, `writer-${machine}-${dead}-${birth}-00.lock`), "")
      if (birth !== "0") fs.writeFileSync(join(directory, `writer-${machine}-${pid}-${birth - 1}-00.lock`), "")
      yield* Effect.scoped(open(journal))
      expect(locks(directory)).toEqual([])
    })
  )

  it.effect("honours another machine's lock for as long as it is kept fresh", () =>
    Effect.gen(function* () {
      const path = scratch({ "writer-abc-1-1-00.lock": "" })
      const journal = Journal.layerDisk(path())
      const touch = (secondsFromNow) =>
        fs.utimesSync(path("writer-abc-1-1-00.lock"), 0, Date.now() / 1000 + secondsFromNow)
      touch(600)
      expect((yield* Effect.flip(Effect.scoped(open(journal)))).message).toContain("on another machine")
      touch(-11)
      yield* Effect.scoped(open(journal))
    })
  )

  it.effect("refuses to continue a journal where no restart is meant", () =>
    Effect.gen(function* () {
      const directory = scratch()()
      const run = write(books(2)).pipe(onDisk(directory, { restart: false }))
      yield* run
      const before = linesOf(directory)
      expect((yield* Effect.flip(run)).message).toContain(`${directory} already holds a journal`)
      expect(linesOf(directory)).toEqual(before)
    })
  )

  it.effect("says what is wrong with its path or its settings", () =>
    Effect.gen(function* () {
      const path = scratch({ file: "" })
      const message = (...args) => Effect.map(Effect.flip(write([]).pipe(onDisk(...args))), (error) => error.message)
      expect(yield* message(path("file"))).toContain(`Cannot open the journal ${path("file")}: EEXIST`)
      expect(yield* message(path("new"), { snyc: "never" })).toContain('Did you mean "journal.sync"?')
    })
  )
})
