/** Runs that write journals, for the tests that read them. */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Logger from "effect/Logger"
import * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { Core, Instrument, Intent, Levels, Settings, Strategy, VenueSpec } from "escapement/core"
import { Journal, Runtime } from "escapement/runtime"
import { Backtest } from "escapement/sim"

export const instrument = Instrument.linear({ id: "TEST", tick: "0.01", lot: "0.001" })
export const spec = VenueSpec.make({ instruments: [instrument], staleAfterMs: null })

/** Keeps one bid `behind` ticks from the best, and counts the books that it has seen. */
export const joiner = Strategy.make({
  name: "joiner",
  params: Schema.Struct({ behind: Settings.field(Schema.Int, 0, "Ticks behind the best bid.") }),
  state: Schema.Int,
  initial: () => 0,
  wants: ["Book"],
  step: (books, input, view, { behind }) => {
    const { book, tick } = view.market(input.instrument)
    const terms = { key: "bid", price: book.bestBid - behind * tick, size: 2000 }
    const order = view.order("bid")
    if (order?.price === terms.price) return { state: books + 1 }
    const intent = order ? Intent.replace(terms) : Intent.place({ ...terms, instrument: input.instrument, side: "buy" })
    return { state: books + 1, intents: [intent] }
  }
})

export const started = (timeUs = 0) => ({ _tag: "Started", timeUs, venues: [spec] })

export const book = (timeUs, bid = 9950) => ({
  _tag: "Book",
  timeUs,
  exchangeTimeUs: timeUs,
  instrument: "TEST",
  snapshot: true,
  levels: Levels.make({ bids: [[bid, 10_000]], asks: [[bid + 100, 500]] })
})

export const books = (count) => Array.from({ length: count }, (_, n) => book(n + 1))

/** Does by hand what a Runtime does: opens the context's journal, and steps these events after `Started`. */
export const write = (events, { strategy = joiner, config = {}, atUs = 0 } = {}) =>
  Effect.scoped(
    Effect.gen(function* () {
      const core = yield* Core.make({ strategy, config: { runId: "r", ...config } })
      const writer = yield* (yield* Journal.Journal).open(core, started(atUs))
      const commands = []
      for (const event of [started(atUs), ...events]) {
        writer.append(event)
        const decision = core.step(event)
        writer.record(decision)
        if (decision.commands.length > 0) writer.commit()
        commands.push(...decision.commands)
      }
      return { core, commands }
    })
  )

export const onDisk = (directory, options = {}) =>
  Effect.provide(Journal.layerDisk(directory, { sync: "never", ...options }))

export const engine = (options) => Runtime.layer.pipe(Layer.provide(Core.layer(options)))

export const backtest = (recording, options, sim = {}) =>
  Runtime.run.pipe(Effect.provide(engine(options)), Effect.provide(Backtest.layer(recording, sim)))

export const stepsOf = (entries) => Stream.runCollect(Stream.filter(entries, (entry) => entry._tag === "Step"))

export const segments = (directory) =>
  readdirSync(directory)
    .filter((name) => name.endsWith(".ndjson"))
    .toSorted()
    .map((name) => join(directory, name))

export const linesOf = (directory) =>
  segments(directory).flatMap((file) => readFileSync(file, "utf8").trimEnd().split("\n"))

/** Collects what is logged into `logs`. */
export const logTo = (logs) => Effect.provide(Logger.layer([Logger.make(({ message }) => logs.push(String(message)))]))
