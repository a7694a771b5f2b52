/** The process that `kill.test.ts` kills: a market maker with a journal, on a venue that speaks JSON lines over TCP. */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Logger from "effect/Logger"
import * as Schema from "effect/Schema"
import { connect } from "node:net"
import { createInterface } from "node:readline"
import { Core, Event } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
import { Inbox, Journal, Runtime, Venue } from "escapement/runtime"
import { Synthetic } from "escapement/sim"

const [port, directory] = process.argv.slice(2)
const decode = Schema.decodeSync(Schema.fromJsonString(Event.Event))

const venue = Layer.effect(
  Venue.Venue,
  Effect.gen(function* () {
    const inbox = yield* Inbox.make
    const socket = yield* Effect.acquireRelease(
      Effect.sync(() => connect({ host: "127.0.0.1", port: Number(port), noDelay: true })),
      (open) => Effect.sync(() => open.destroy())
    )
    createInterface({ input: socket }).on("line", (line) =>
      line === "end" ? inbox.end() : inbox.push({ ...decode(line), timeUs: inbox.nowUs() })
    )
    const send = (commands) => void socket.write(commands.map((command) => `${JSON.stringify(command)}\n`).join(""))
    return { ...inbox, specs: Synthetic.linear().venues, send }
  })
)

const config = { safety: { cooldownMs: 10, staleAfterMs: null, placeTimeoutMs: 60_000, cancelTimeoutMs: 60_000 } }

const summary = await Runtime.run.pipe(
  Effect.provide(Layer.provide(Runtime.layer, [Core.layer({ strategy: MarketMaker.linear, config }), venue])),
  Effect.provide(Journal.layerDisk(directory, { segmentBytes: 30_000 })),
  Effect.provideService(Logger.LogToStderr, true),
  Effect.runPromise
)
console.log(JSON.stringify(summary))
