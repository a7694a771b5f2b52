import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import fc from "fast-check"
import { writeFileSync } from "node:fs"
import { Event } from "escapement/core"
import { scratch } from "../cli/cli.ts"
import { bare, book, bookAfter, change, flip, no, plain, print, readPaths, yes } from "./frames.ts"

const step = fc.record({
  kind: fc.constantFrom("change", "change", "trade", "book"),
  isBid: fc.boolean(),
  depth: fc.integer({ min: 1, max: 8 }),
  size: fc.nat(3),
  /** Which tokens tell of it, where both are subscribed. */
  told: fc.constantFrom([yes], [no], [yes, no], [no, yes])
})

const flipped = (levels) => Object.fromEntries(Object.entries(levels).map(([price, size]) => [flip(price), size]))

/** Plays steps on a plain book, and writes the frames that a subscriber to one token or both would get. */
const play = (steps, both) => {
  const [bids, asks] = [{}, {}]
  const frames = [book(0, yes, bids, asks)]
  let volume = 0
  steps.forEach(({ depth, isBid, kind, size, told }, index) => {
    const ms = index + 1
    const price = String((isBid ? 500 - depth : 500 + depth) / 1000)
    if (kind === "change") {
      if (size === 0) delete (isBid ? bids : asks)[price]
      else (isBid ? bids : asks)[price] = size
      return frames.push(change(ms, isBid ? "BUY" : "SELL", price, size))
    }
    if (kind === "trade") volume += size + 1
    for (const token of both ? told : [yes]) {
      const isYes = token === yes
      const side = isYes === isBid ? "SELL" : "BUY"
      if (kind === "trade") frames.push(print(ms, token, side, isYes ? price : flip(price), size + 1))
      else frames.push(isYes ? book(ms, yes, bids, asks) : book(ms, no, flipped(asks), flipped(bids)))
    }
  })
  return { frames, book: { bids, asks }, volume }
}

const reader = () => {
  const path = scratch()("frames.log")
  return (content, options) => {
    writeFileSync(path, content)
    return readPaths([path], options)
  }
}

it("rebuilds any market's book and volume, whichever tokens were subscribed and wherever the chunks are cut", () => {
  const read = reader()
  return fc.assert(
    fc.asyncProperty(
      fc.array(step, { maxLength: 30 }),
      fc.boolean(),
      fc.integer({ min: 50, max: 999 }),
      async (steps, both, chunkBytes) => {
        const { book, frames, volume } = play(steps, both)
        const { events, of } = await Effect.runPromise(read(bare(frames), { chunkBytes }))
        expect(bookAfter(events)).toEqual(book)
        expect(of("Trade").reduce((sum, { size }) => sum + size, 0)).toBe(volume * 1e6)
        expect(events.map(plain)).toEqual((await Effect.runPromise(read(bare(frames)))).events.map(plain))
      }
    ),
    { seed: 1, numRuns: 60 }
  )
})

it("gives well-formed events or a DataError for any damage to a recording", async () => {
  const read = reader()
  const clean = bare(play(fc.sample(step, { seed: 2, numRuns: 12 }), true).frames)
  const fields = [...clean.matchAll(/(?<=:)"[^"]*"/g)]
  const replaceValue = fc
    .tuple(fc.constantFrom(...fields), fc.json({ maxDepth: 2 }))
    .map(([field, value]) => clean.slice(0, field.index) + value + clean.slice(field.index + field[0].length))
  const spliceBytes = fc
    .tuple(fc.nat(clean.length), fc.nat(20), fc.uint8Array({ maxLength: 8 }))
    .map(([at, cut, bytes]) =>
      Buffer.concat([Buffer.from(clean.slice(0, at)), bytes, Buffer.from(clean.slice(at + cut))])
    )
  const outcomes = new Set()
  await fc.assert(
    fc.asyncProperty(fc.oneof(replaceValue, spliceBytes), async (content) => {
      const result = await Effect.runPromise(Effect.result(read(content)))
      outcomes.add(result._tag)
      if (result._tag === "Failure") expect(result.failure.message).not.toMatch(/undefined \(reading|is not a function/)
      if (result._tag === "Failure") return void expect(result.failure._tag).toBe("DataError")
      for (const event of result.success.events) expect(Schema.is(Event.Event)(event)).toBe(true)
    }),
    { seed: 3, numRuns: 250 }
  )
  expect(outcomes).toEqual(new Set(["Success", "Failure"]))
})
