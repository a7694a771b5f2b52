/** The `binance.*` settings. */
import * as Schema from "effect/Schema"
import { Settings as Core } from "escapement/core"

const address = (...schemes: ReadonlyArray<string>) =>
  Schema.String.check(
    Schema.makeFilter((text) => URL.canParse(text) && schemes.includes(new URL(text).protocol.slice(0, -1)), {
      expected: `an address that begins with ${schemes.map((scheme) => `${scheme}://`).join(" or ")}`
    })
  )
const Http = address("https", "http")
const Ws = address("wss", "ws")
const between = (minimum: number, maximum: number) => Schema.Int.check(Schema.isBetween({ minimum, maximum }))
const Millis = between(1, 86_400_000)
const OrNever = Schema.NullOr(Millis)

export const Settings = Schema.Struct({
  endpoint: Core.optional(
    address("https", "http", "wss", "ws"),
    "One base for all traffic, such as a stand-in's. It overrides the four addresses below."
  ),
  restUrl: Core.field(Http, "https://fapi.binance.com", "The base of requests."),
  publicUrl: Core.field(Ws, "wss://fstream.binance.com/public", "The route of depth and book tickers."),
  marketUrl: Core.field(Ws, "wss://fstream.binance.com/market", "The route of trades, marks and liquidations."),
  privateUrl: Core.field(Ws, "wss://fstream.binance.com/private", "The route of the account's events."),
  privatePath: Core.field(
    Schema.String.check(Schema.isPattern(/^\/.*\{listenKey\}/, { expected: "a path with {listenKey} in it" })),
    "/ws?listenKey={listenKey}&events=ORDER_TRADE_UPDATE/ACCOUNT_UPDATE/listenKeyExpired",
    "What follows the private route."
  ),
  depthStream: Core.field(
    Schema.Literals(["depth@100ms", "depth", "depth@500ms", "depth@0ms"]),
    "depth@100ms",
    "The stream of depth updates. The bare name is every 250 ms."
  ),
  openInterestEveryMs: Core.field(OrNever, 10_000, "How often open interest is polled; null is never."),
  snapshotEveryMs: Core.field(OrNever, 600_000, "How often a recording gets new snapshots; null is after gaps only."),
  frozenAfterMs: Core.field(Millis, 5000, "Silence after which a socket is replaced."),
  reconnectMs: Core.field(Millis, 250, "The first wait before connecting again. It doubles, up to 120 times this."),
  maxBacklog: Core.field(between(1, 10_000_000), 50_000, "Waiting market events beyond which they are shed."),
  maxLagMs: Core.field(OrNever, 3000, "How far market data may fall behind before it is shed; null is any."),
  recvWindowMs: Core.field(between(1, 60_000), 3000, "How long after signing the venue may still act on a request."),
  requestTimeoutMs: Core.field(Millis, 5000, "How long a request may go unanswered."),
  countdownMs: Core.field(
    Schema.NullOr(between(300, 86_400_000)),
    60_000,
    "The venue cancels all orders if it hears nothing for this long; null is never."
  ),
  listenKeyEveryMs: Core.field(between(1, 3_000_000), 1_200_000, "How often the account stream's key is renewed."),
  drainMs: Core.field(Millis, 3000, "How long the last requests are given when the layer closes.")
})
export type Settings = typeof Settings.Type

/** The settings with `endpoint` applied, and no address ending in a slash. */
export const resolve = (settings: Settings): Settings => {
  const trim = (url: string): string => url.replace(/\/+$/, "")
  const base = settings.endpoint === undefined ? undefined : trim(new URL(settings.endpoint).href)
  const route = (name: string, own: string): string =>
    base === undefined ? trim(own) : `${base.replace(/^http/, "ws")}/${name}`
  return {
    ...settings,
    restUrl: base?.replace(/^ws/, "http") ?? trim(settings.restUrl),
    publicUrl: route("public", settings.publicUrl),
    marketUrl: route("market", settings.marketUrl),
    privateUrl: route("private", settings.privateUrl)
  }
}
