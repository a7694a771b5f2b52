/**
 * A first strategy: quote a few ticks either side of the mid, and lean against the position.
 *
 *     escapement backtest --strategy examples/first-strategy.ts --set strategy.ticks=2
 */
import * as Schema from "effect/Schema"
import { Decimal, Price, Settings, Size } from "escapement/core"
import { Quote, Quoting } from "escapement/quoting"

export default Quoting.make({
  name: "first",
  params: Schema.Struct({
    size: Settings.field(Decimal.NonNegative, "0.01", "The size of each quote."),
    ticks: Settings.field(Schema.Natural, 1, "The distance of each quote from the centre.")
  }),
  wants: ["Book", "Fill"],
  quote: (_state, input, view, params) => {
    const { account, book, instrument, tick } = view.market(input.instrument)
    if (book.mid === undefined) return { quotes: [Quote.off(instrument.id)] }

    const size = Size.parse(instrument, params.size)
    const centre = book.mid - (tick * account.position) / size
    const bid = { price: Price.floor(centre - params.ticks * tick, tick), size }
    const ask = { price: Price.ceil(centre + params.ticks * tick, tick), size }
    return { quotes: [{ instrument: instrument.id, bid, ask }] }
  }
})
