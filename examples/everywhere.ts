/**
 * One program as a backtest, on paper, and live. Only the Layer that it is given differs.
 *
 *   npx tsx examples/everywhere.ts
 *   npx tsx examples/everywhere.ts paper VENUE MARKET ENDPOINT
 *   npx tsx examples/everywhere.ts live VENUE MARKET ENDPOINT JOURNAL
 *
 * `escapement stand-in binance` (or `polymarket`) prints a market, an endpoint and keys to try the last two with.
 */
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Stream from "effect/Stream"
import { Binance } from "escapement/binance"
import { Core, type Settings } from "escapement/core"
import { Polymarket } from "escapement/polymarket"
import { MarketMaker } from "escapement/quoting"
import { Journal, Runtime, Venue } from "escapement/runtime"
import { Backtest, Paper, Synthetic } from "escapement/sim"

const Maker = Layer.effect(
  Core.Core,
  Venue.Venue.use(({ specs }) =>
    Core.make({ strategy: MarketMaker.suiting(specs), config: { risk: { maxLoss: "100" } } })
  )
)

/** Makes a market until its first fill, and then cancels what is open. */
const program = Effect.gen(function* () {
  const runtime = yield* Runtime.Runtime
  const firstFill = runtime.steps.pipe(
    Stream.filter((step) => step.notes.some((note) => note._tag === "Booked")),
    Stream.runHead
  )
  yield* Effect.raceFirst(firstFill, runtime.run)
  const { commands, fills, openOrders, positions } = yield* runtime.summary
  yield* Console.log(JSON.stringify({ commands, fills, openOrders, positions }))
}).pipe(Effect.provide(Layer.provide(Runtime.layer, Maker)))

const [mode = "backtest", venue, market, endpoint, journal] = process.argv.slice(2)
const adapter = venue === "binance" ? Binance : venue === "polymarket" ? Polymarket : undefined

const choose = (): Layer.Layer<Venue.Venue, Venue.VenueError | Settings.SettingsError | Journal.JournalError> => {
  if (mode === "backtest") return Backtest.layer(Synthetic.linear({ seed: 1 }))
  if (mode === "paper" && adapter && endpoint) return Paper.layer(adapter.feed([market], { endpoint }))
  if (mode === "live" && adapter && journal)
    return Layer.provideMerge(adapter.layer([market], { endpoint }), Journal.layerDisk(journal))
  console.error("Usage: everywhere.ts [paper VENUE MARKET ENDPOINT | live VENUE MARKET ENDPOINT JOURNAL]")
  return process.exit(2)
}

NodeRuntime.runMain(Effect.provide(program, choose()))
