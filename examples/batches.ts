/** A strategy that decides once per 250 ms batch of a synthetic market, and steps away from one-sided flow. */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Core, Size } from "escapement/core"
import { Quoting } from "escapement/quoting"
import { Runtime } from "escapement/runtime"
import { Backtest, Synthetic } from "escapement/sim"

const strategy = Quoting.make({
  name: "flow-shy",
  wants: ["Batch"],
  quote: (_state, batch, view) => {
    const { book, instrument } = view.market(batch.instrument)
    const size = Size.parse(instrument, "1")
    const bought = batch.events.reduce(
      (sum, event) => (event._tag !== "Trade" ? sum : event.side === "buy" ? sum + event.size : sum - event.size),
      0
    )
    const bid = book.bestBid === undefined || bought < -5 * size ? undefined : { price: book.bestBid, size }
    const ask = book.bestAsk === undefined || bought > 5 * size ? undefined : { price: book.bestAsk, size }
    return { quotes: [{ instrument: instrument.id, bid, ask }] }
  }
})

const config = { ingest: { windowMs: 250 }, risk: { maxPosition: 5 } }
const Engine = Runtime.layer.pipe(Layer.provide(Core.layer({ strategy, config })))

const { commands, events, fills } = await Effect.runPromise(
  Runtime.run.pipe(Effect.provide(Engine), Effect.provide(Backtest.layer(Synthetic.linear({ seed: 4 }))))
)
console.log({ events, commands, fills })
