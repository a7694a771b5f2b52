/**
 * From a frame's arrival to its order's request being written, at 5,000 synthetic frames a second.
 *
 * Both clients are timed at the same two points: `ws` hands over the frame, and `node:http` has written the request.
 */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Socket from "effect/socket/Socket"
import { Core, Intent, Price, Size, Strategy } from "escapement/core"
import { Journal, Runtime } from "escapement/runtime"
import { createHmac } from "node:crypto"
import { subscribe } from "node:diagnostics_channel"
import { Agent, type ClientRequest, request } from "node:http"
import { join } from "node:path"
import { setTimeout } from "node:timers/promises"
import { WebSocket } from "ws"
import { cue, perSecond, type Remote, symbol, withStandIn } from "../binance/venue.ts"
import { type Case, withFolder } from "../harness.ts"
import { share } from "../laps.ts"

const warmUpMs = 10_000 * share
const measureMs = 30_000 * share

let cuesAtMs: Array<number> = []
let writesAtMs: Array<number> = []

const cueBytes = Buffer.from(`"B":"${cue}"`)

const connect = (url: string): WebSocket =>
  new WebSocket(url, { perMessageDeflate: false }).on("message", (frame: Buffer) => {
    const atMs = performance.now()
    if (frame.includes(cueBytes)) cuesAtMs.push(atMs)
  })

/** Runs a client, and gives its delays in µs, in ascending order. The nth request answers the nth cue. */
const measure = async (client: (forMs: number) => Promise<void>): Promise<Array<number>> => {
  cuesAtMs = []
  writesAtMs = []
  await client(warmUpMs + measureMs)
  if (writesAtMs.length < 0.95 * cuesAtMs.length) throw new Error("A client left cues unanswered")
  return writesAtMs
    .flatMap((atMs, i) => (cuesAtMs[i] < cuesAtMs[0] + warmUpMs ? [] : (atMs - cuesAtMs[i]) * 1000))
    .toSorted((a, b) => a - b)
}

const query = `symbol=${symbol}&side=BUY&type=LIMIT&timeInForce=IOC&quantity=1&price=99&newClientOrderId=bench-1`

const bare = (remote: Remote) => async (forMs: number) => {
  const agent = new Agent({ keepAlive: true, noDelay: true })
  const socket = connect(`${remote.url.replace("http", "ws")}/public/stream?streams=btcusdt@depth/btcusdt@bookTicker`)
  socket.on("message", (frame) => {
    if ((JSON.parse(String(frame)) as { data: { B?: string } }).data.B !== cue) return
    request(`${remote.url}/fapi/v1/order?${query}`, { method: "POST", agent }, (reply) => reply.resume()).end()
  })
  await setTimeout(forMs)
  socket.terminate()
  await setTimeout(200)
}

const eager = Strategy.make({
  name: "eager",
  wants: ["Ticker"],
  step: (_, { bidSize }, view) => {
    const { instrument } = view.market(symbol)
    if (bidSize !== Size.parse(instrument, cue)) return undefined
    const terms = { price: Price.parse(instrument, "99"), size: Size.parse(instrument, "1") }
    return {
      intents: [Intent.place({ key: `${view.events}`, instrument: symbol, side: "buy", timeInForce: "ioc", ...terms })]
    }
  }
})

/** A stall should show as latency, and not as a halt that leaves cues unanswered. */
const safety = { staleAfterMs: null, placeTimeoutMs: 60_000 }
const patient = { maxLagMs: null, frozenAfterMs: 60_000, recvWindowMs: 60_000, requestTimeoutMs: 60_000 }

const ours = (remote: Remote, folder: string, sync: "never" | "group") => (forMs: number) =>
  Runtime.run.pipe(
    Effect.timeoutOption(forMs),
    Effect.provide(Layer.provide(Runtime.layer, Core.layer({ strategy: eager, config: { safety } }))),
    Effect.provide([remote.layer(patient), Journal.layerDisk(join(folder, sync), { sync })]),
    Effect.provideService(Socket.WebSocketConstructor, (url) => connect(url) as Socket.WebSocketLike),
    Effect.asVoid,
    Effect.runPromise
  )

const at = (sorted: ReadonlyArray<number>, quantile: number): number =>
  sorted[Math.floor(quantile * (sorted.length - 1))]

const signingUs = (): number => {
  const startMs = performance.now()
  for (let i = 0; i < 20_000; i++) createHmac("sha256", "secret").update(`${query}&timestamp=${i}`).digest("hex")
  return (performance.now() - startMs) / 20
}

const run: Case = () =>
  withFolder((folder) =>
    withStandIn("flood", async (remote) => {
      subscribe("http.client.request.start", (message) => {
        const { method, path } = (message as { request: ClientRequest }).request
        if (method === "POST" && path.startsWith("/fapi/v1/order")) writesAtMs.push(performance.now())
      })
      const plain = await measure(bare(remote))
      const unsynced = await measure(ours(remote, folder, "never"))
      const rate = (100_000 * (cuesAtMs.length - 1)) / (cuesAtMs.at(-1)! - cuesAtMs[0])
      const synced = await measure(ours(remote, folder, "group"))
      const signing = signingUs()
      const ratio = (at(unsynced, 0.99) - signing) / at(plain, 0.99)
      return [
        { name: "frames received", value: rate, unit: "a second", atLeast: 0.97 * perSecond },
        { name: "bare ws client, median", value: at(plain, 0.5), unit: "µs" },
        { name: "bare ws client, p99", value: at(plain, 0.99), unit: "µs" },
        { name: "Binance layer with journal and signing, median", value: at(unsynced, 0.5), unit: "µs" },
        { name: "Binance layer with journal and signing, p99", value: at(unsynced, 0.99), unit: "µs" },
        { name: "signing alone", value: signing, unit: "µs" },
        { name: "p99 less signing, against the bare client", value: ratio, unit: "times", atMost: 3 },
        { name: "with disk sync before each order, median", value: at(synced, 0.5), unit: "µs" },
        { name: "with disk sync before each order, p99", value: at(synced, 0.99), unit: "µs" }
      ]
    })
  )

export default run
