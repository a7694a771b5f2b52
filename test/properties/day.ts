/** One seeded run of an adversary against the hostile venue, through the real Runtime, with all that happened in it. */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as TestClock from "effect/testing/TestClock"
import { Core, Instrument, Risk, VenueSpec } from "escapement/core"
import { Observer, Runtime, Venue } from "escapement/runtime"
import { Invariants } from "escapement/testing"
import { dice } from "./adversary.ts"
import { hostile, silentAtUs } from "./hostile.ts"

export const isForbidden = (price: number) => price % 700 === 100

const superstition = {
  name: "superstition",
  check: ({ price }) => (isForbidden(price) ? Risk.denied("unlucky") : Risk.allowed)
}

export const maxPosition = 30

export const day = Effect.fnUntraced(function* (seed: number, strategy, kind: "linear" | "binary") {
  const { oneIn, pick, roll } = dice(seed)
  const bucket = (name: string) => ({
    name,
    capacity: 2 + roll(6),
    refill: 3 + roll(20),
    periodMs: pick(700, 1000, 1300),
    cost: { new: 1 + roll(2), replace: 1, cancel: roll(2), cancelAll: roll(3) }
  })
  const spec = VenueSpec.make({
    instruments:
      kind === "binary"
        ? Instrument.binary({ yes: "YES", no: "NO" })
        : [Instrument.linear({ id: "X", tick: "0.01", lot: "1", minSize: "5", priceScale: 4 })],
    canAmend: oneIn(2),
    buckets: ["first", "second"].slice(oneIn(2) ? 1 : 0).map(bucket),
    staleAfterMs: null
  })
  const config = {
    risk: { maxPosition },
    execution: { priority: pick(["cancel", "replace", "new"], ["new"], []) },
    safety: { cooldownMs: pick(0, 200, 3000) }
  }

  /** The venue's own state after each thing that happened there. */
  const moments = []
  const { announce, positions, resting, venue } = hostile(seed, spec, () =>
    moments.push({ positions: { ...positions }, resting: [...resting.values()].map((order) => ({ ...order })) })
  )
  const halts = oneIn(3)
  if (halts) announce(silentAtUs - roll(3) * 50_000, { _tag: "Halt", reason: "the operator's" })

  const steps = []
  const record = (event, decision, view) =>
    steps.push({ event, ...decision, queue: view.queue(), resting: [...resting.keys()] })
  const invariants = yield* Invariants.make
  const core = Core.layer({ strategy, params: { seed, quietAtUs: silentAtUs }, config })
  const Engine = Runtime.layer.pipe(
    Layer.provide([
      core.pipe(Layer.provide(Risk.layer(superstition))),
      Layer.succeed(Venue.Venue, venue),
      Observer.layer(record, invariants.observer)
    ]),
    Layer.provideMerge(TestClock.layer())
  )
  yield* Effect.provide(Runtime.run, Engine, { local: true })

  const stop = steps.findIndex(({ event }) => event._tag === "Stopped")
  return { seed, spec, halts, moments, steps: steps.slice(0, stop), violations: invariants.violations }
})
