/**
 * A binary market, "will SYN end above 100?", priced from a second venue's feed. Both markets are synthetic and
 * unrelated, so the PnL means nothing. If the reference falls silent, trading halts.
 */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Schema from "effect/Schema"
import { Core, Price, Size } from "escapement/core"
import { Recording } from "escapement/data"
import { Quote, Quoting } from "escapement/quoting"
import { Runtime } from "escapement/runtime"
import { Backtest, Synthetic } from "escapement/sim"

const strategy = Quoting.make({
  name: "above-the-strike",
  params: Schema.Struct({ strike: Schema.Finite, width: Schema.Finite, edge: Schema.Finite }),
  wants: ["Book"],
  quote: (_state, _input, view, { edge, strike, width }) => {
    const underlying = view.market("SYN")
    const { book, instrument, tick } = view.market("YES")
    if (underlying.book.mid === undefined || book.bestBid === undefined || book.bestAsk === undefined) {
      return { quotes: [Quote.off("YES")] }
    }
    const distance = (underlying.book.mid / 10 ** underlying.instrument.priceScale - strike) / width
    if (Math.abs(distance) > 3) return { quotes: [Quote.stop("YES", "the underlying is outside the model's range")] }

    const one = 10 ** instrument.priceScale
    const fair = 0.5 + (0.5 * distance) / (1 + Math.abs(distance))
    const size = Size.parse(instrument, "10")
    const bid = { price: Price.floor(Math.min((fair - edge) * one, book.bestBid), tick), size }
    const ask = { price: Price.ceil(Math.max((fair + edge) * one, book.bestAsk), tick), size }
    return { quotes: [{ instrument: "YES", bid, ask }] }
  }
})

const Engine = Runtime.layer.pipe(
  Layer.provide(Core.layer({ strategy, params: { strike: 100, width: 1, edge: 0.02 } }))
)

const program = Effect.gen(function* () {
  const recording = yield* Recording.merge([
    Synthetic.binary({ seed: 1 }),
    Synthetic.linear({ seed: 2, venue: "spot" })
  ])
  const Market = Backtest.layer(recording, { references: ["spot"] })
  return yield* Runtime.run.pipe(Effect.provide(Engine), Effect.provide(Market))
})

const { fills, halts, positions } = await Effect.runPromise(program)
console.log({ fills, positions, halts })
