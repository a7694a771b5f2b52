/** Backtests the first strategy on a synthetic market, while another fiber looks in every two minutes. */
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Core, Money } from "escapement/core"
import { Runtime } from "escapement/runtime"
import { Backtest, Synthetic } from "escapement/sim"
import strategy from "./first-strategy.ts"

const Engine = Runtime.layer.pipe(Layer.provide(Core.layer({ strategy, config: { risk: { maxPosition: "0.05" } } })))

// Its sleeps are on the backtest's clock, and it wakes to the state of its own time.
const watch = Effect.gen(function* () {
  const runtime = yield* Runtime.Runtime
  yield* Effect.sleep("2 minutes")
  yield* Console.log("PnL so far:", yield* runtime.view((view) => Money.format(view.pnl())))
}).pipe(Effect.forever)

const program = Effect.gen(function* () {
  yield* Effect.forkChild(watch)
  const summary = yield* Runtime.run
  yield* Console.log(`Synthetic market: ${summary.fills} fills, PnL ${summary.pnl}, digest ${summary.digest}`)
}).pipe(Effect.provide(Engine))

await Effect.runPromise(program.pipe(Effect.provide(Backtest.layer(Synthetic.linear({ seed: 1 })))))
