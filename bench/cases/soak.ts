/**
 * The reference market maker on the stand-in's synthetic market, with every socket cut each 20 s and its orders filled
 * while it cannot hear. It runs for `ESCAPEMENT_SOAK_SECONDS`, or ten minutes.
 */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Core } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
import { Journal, Observer, Runtime } from "escapement/runtime"
import { symbol, withStandIn } from "../binance/venue.ts"
import { type Case, median, withFolder } from "../harness.ts"

export const optIn = true

const seconds = Number(process.env.ESCAPEMENT_SOAK_SECONDS ?? 600)

const heldMb = (): number => {
  globalThis.gc?.()
  const { external, heapUsed } = process.memoryUsage()
  return (heapUsed + external) / 2 ** 20
}

const run: Case = () =>
  withFolder((folder) =>
    withStandIn("synthetic", async (remote) => {
      const booked: Array<string> = []
      const samples: Array<number> = []
      let cuts = 0
      const observer = Observer.layer((_, { notes }) => {
        for (const note of notes) if (note._tag === "Booked") booked.push(note.fill.tradeId)
      })
      // Ended orders are kept for ten minutes by default, which would be growth for all of this run.
      const core = Core.layer({ strategy: MarketMaker.linear, config: { execution: { forgetAfterMs: 60_000 } } })
      const summary = await Effect.gen(function* () {
        const runtime = yield* Runtime.start
        for (let second = 1; second <= seconds; second++) {
          yield* Effect.sleep(1000)
          if (second % 5 === 0) samples.push(heldMb())
          if (second % 20 !== 10) continue
          remote.disconnect()
          cuts++
        }
        yield* runtime.halt("the soak is over")
        for (let i = 0; i < 300 && (yield* runtime.view((view) => view.openOrders > 0)); i++) yield* Effect.sleep(100)
        return yield* runtime.summary
      }).pipe(
        Effect.scoped,
        Effect.provide(Layer.provide(Runtime.layer, core)),
        Effect.provide([remote.layer(), observer, Journal.layerDisk(folder)]),
        Effect.runPromise
      )

      const { fills, openOrders, positions } = await remote.account()
      const once = new Set(booked)
      const quarter = Math.ceil(samples.length / 4)
      const [early, late] = [median(samples.slice(quarter, 2 * quarter)), median(samples.slice(-quarter))]
      const none = (name: string, value: number) => ({ name, value, unit: "", atMost: 0 })
      return [
        { name: `disconnects in ${seconds} s`, value: cuts, unit: "", atLeast: 1 },
        { name: "fills at the venue", value: fills.length, unit: "", atLeast: cuts },
        none("fills lost", fills.filter(({ tradeId }) => !once.has(tradeId)).length),
        none("fills booked twice", booked.length - once.size),
        none("difference in position", Math.abs(Number(summary.positions[symbol]) - Number(positions[symbol]))),
        none("orders left open", openOrders.length),
        { name: "memory held, second quarter", value: early, unit: "MB" },
        { name: "memory held, last quarter against second", value: late / early, unit: "times", atMost: 1.2 }
      ]
    })
  )

export default run
