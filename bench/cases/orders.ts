/** The cost of an event must not grow with the number of orders and instruments. The markets are synthetic. */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Stream from "effect/Stream"
import { Core, Intent, type Price, Strategy } from "escapement/core"
import { Runtime } from "escapement/runtime"
import { Backtest, Synthetic } from "escapement/sim"
import { type Figure, median } from "../harness.ts"

const messages = 300_000

/** Rests its orders far from the market, where none fills, and looks at its market and an order on every event. */
const resting = (perInstrument: number): Strategy.Strategy =>
  Strategy.make({
    name: "resting",
    wants: ["Book", "Trade"],
    step: (_, input, view) => {
      const { id, lot } = view.market(input.instrument).instrument
      if (view.order(id) !== undefined) return undefined
      const intents = Array.from({ length: perInstrument }, (_, level) =>
        Intent.place({
          key: level === 0 ? id : `${id}/${level}`,
          instrument: id,
          side: level % 2 === 0 ? "buy" : "sell",
          price: (level % 2 === 0 ? 1000 - level : 60_000 + level) as Price.Price,
          size: lot
        })
      )
      return { intents }
    }
  })

/** A whole backtest, with Risk and the loss limit on, over events that are in memory already. */
const prepare = async (instruments: number, orders: number): Promise<() => Promise<number>> => {
  const synthetic = Synthetic.linear({ instruments, intervalMs: instruments, durationMs: messages })
  const events = await Effect.runPromise(Stream.runCollect(synthetic.events))
  const recording = { ...synthetic, events: Stream.fromIterable(events, { chunkSize: 4096 }) }
  const config = { risk: { maxPosition: 100, maxAccountNotional: 1e6, maxLoss: 1000 } }
  const Engine = Runtime.layer.pipe(Layer.provide(Core.layer({ strategy: resting(orders / instruments), config })))
  return async () => {
    const startedAtMs = performance.now()
    const summary = await Effect.runPromise(
      Runtime.run.pipe(Effect.provide(Engine), Effect.provide(Backtest.layer(recording)))
    )
    if (summary.intents.sent !== orders || summary.quotingShare < 0.99) throw new Error("the orders did not all rest")
    return (1e6 * (performance.now() - startedAtMs)) / summary.events
  }
}

export default async (): Promise<ReadonlyArray<Figure>> => {
  const cases = [await prepare(1, 2), await prepare(100, 1000)]
  const costs: Array<Array<number>> = [[], []]
  for (let round = 0; round < 7; round++) {
    for (const [index, run] of cases.entries()) costs[index].push(await run())
  }
  const [few, many] = costs.map(median)
  return [
    { name: "an event with 2 orders on 1 instrument (synthetic)", value: few, unit: "ns" },
    { name: "an event with 1,000 orders on 100 instruments (synthetic)", value: many, unit: "ns" },
    { name: "the second against the first", value: many / few, unit: "×", atMost: 2 }
  ]
}
