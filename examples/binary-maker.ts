/** The reference binary market maker on one synthetic market, through to its resolution. */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Core, Price, Size } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
import { Observer, Runtime } from "escapement/runtime"
import { Backtest, Synthetic } from "escapement/sim"

const Engine = Runtime.layer.pipe(
  Layer.provide(
    Core.layer({ strategy: MarketMaker.binary, params: { size: 10 }, config: { risk: { maxPosition: 100 } } })
  )
)

// The strategy quotes in YES prices only. These are the orders on YES and NO that it comes to.
const printFills = Observer.layer((_event, { notes }, view) => {
  for (const note of notes) {
    if (note._tag !== "Booked") continue
    const { price, side, size } = note.fill
    const { instrument } = view.market(note.fill.instrument)
    console.log(side, Size.format(instrument, size), instrument.id, "at", Price.format(instrument, price))
  }
})

const market = Synthetic.binary({ seed: 3, durationMs: 60_000, resolve: true })
const { fills, pnl } = await Effect.runPromise(
  Runtime.run.pipe(Effect.provide(Engine), Effect.provide([printFills, Backtest.layer(market)]))
)
console.log(`Synthetic market: ${fills} fills, PnL after resolution ${pnl}`)
