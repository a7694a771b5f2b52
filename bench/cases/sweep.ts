/**
 * A sweep on two worker threads against the same on one, on a synthetic market.
 *
 * Each thread compiles the engine for itself, once, and a lone worker has a spare core to do that on. So the check is
 * on a second sweep by the same threads, which is the pace of a long one. The first, from cold, is reported beside it.
 */
import * as Effect from "effect/Effect"
import { availableParallelism } from "node:os"
import { Synthetic } from "escapement/sim"
import { Runner, Sweep } from "escapement/sweep"
import type { Case } from "../harness.ts"

const runs = 160

const timed = Effect.gen(function* () {
  const startedAtMs = performance.now()
  const results = yield* Sweep.run({
    recording: Synthetic.linear({ seed: 1, durationMs: 1_800_000 }),
    strategy: "escapement/quoting#MarketMaker.linear",
    grid: { "sim.latency.entryMs": Sweep.range(1, runs) }
  })
  const failed = results.runs.find((run) => run.error !== undefined)
  if (failed !== undefined) throw new Error(failed.error)
  return { perSecond: (1000 * runs) / (performance.now() - startedAtMs), json: JSON.stringify(results) }
})

const measure = (workers: number): Promise<Record<"cold" | "warm", Effect.Success<typeof timed>>> =>
  Effect.runPromise(Effect.provide(Effect.all({ cold: timed, warm: timed }), Runner.layerThreads({ workers })))

const sweep: Case = async () => {
  const one = await measure(1)
  const two = await measure(2)
  if (one.warm.json !== two.warm.json) throw new Error("Two workers gave other results than one.")
  const ratio = `two workers against one, on ${availableParallelism()} cores`
  return [
    { name: "sweep, one worker (synthetic)", value: one.warm.perSecond, unit: "runs/s" },
    { name: "sweep, two workers (synthetic)", value: two.warm.perSecond, unit: "runs/s" },
    { name: `sweep, ${ratio}, from cold`, value: two.cold.perSecond / one.cold.perSecond, unit: "x" },
    { name: `sweep, ${ratio}, warm`, value: two.warm.perSecond / one.warm.perSecond, unit: "x", atLeast: 1.7 }
  ]
}

export default sweep
