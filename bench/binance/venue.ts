/** The stand-in as a process of its own, so that its work and its memory are not counted as the trader's. */
import * as ConfigProvider from "effect/ConfigProvider"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Binance } from "escapement/binance"
import type { Venue } from "escapement/runtime"
import { BinanceStandIn } from "escapement/testing"
import { fork } from "node:child_process"
import { once } from "node:events"
import { fileURLToPath } from "node:url"

export const symbol = "BTCUSDT"
export const perSecond = 5000
/** One ticker in a hundred shows this size, and calls for an order. */
export const cue = "777"

export interface Remote {
  readonly url: string
  layer(options?: Binance.Options): Layer.Layer<Venue.Venue, Binance.StartError>
  /** Cuts every socket, and fills the resting orders while nobody is listening. */
  disconnect(): void
  account(): Promise<BinanceStandIn.Account>
}

type Mode = "flood" | "synthetic"

export const withStandIn = async <A>(mode: Mode, use: (remote: Remote) => Promise<A>): Promise<A> => {
  const child = fork(fileURLToPath(import.meta.url), [mode])
  try {
    const [{ env, url }] = (await once(child, "message")) as [BinanceStandIn.BinanceStandIn]
    const keys = ConfigProvider.layer(ConfigProvider.fromEnv({ env }))
    return await use({
      url,
      layer: (options) => Layer.provide(Binance.layer([symbol], { ...options, endpoint: url }), keys),
      disconnect: () => void child.send("disconnect"),
      account: async () => {
        child.send("account")
        return (await once(child, "message"))[0] as BinanceStandIn.Account
      }
    })
  } finally {
    child.kill()
  }
}

const flood = (standIn: BinanceStandIn.BinanceStandIn): void => {
  let sentUntilMs = performance.now()
  let u = 0
  setInterval(() => {
    const nowMs = performance.now()
    // After a stall it does not catch up, which would keep it from answering requests.
    for (sentUntilMs = Math.max(sentUntilMs, nowMs - 20); sentUntilMs < nowMs; sentUntilMs += 1000 / perSecond) {
      const [B, T] = [++u % 100 === 0 ? cue : "10.000", Date.now()]
      standIn.publish({ e: "bookTicker", u, s: symbol, b: "99.90", B, a: "100.10", A: "10.000", T, E: T })
    }
  }, 1)
}

const serve = Effect.fnUntraced(function* (mode: Mode) {
  const lifted = { market: "still", limits: { weight: 1e6, orders10s: 1e6, orders1m: 1e6 } } as const
  const standIn = yield* BinanceStandIn.make(mode === "flood" ? lifted : {})
  if (mode === "flood") flood(standIn)
  process.on("disconnect", () => process.exit())
  process.on("message", (request) => {
    if (request === "account") return void process.send?.(standIn.account())
    standIn.disconnect()
    for (const { price, side } of standIn.account().openOrders) {
      standIn.trade({ symbol, side: side === "buy" ? "sell" : "buy", price, size: "1000" })
    }
  })
  process.send?.({ url: standIn.url, env: standIn.env })
  return yield* Effect.never
}, Effect.scoped)

if (process.argv[1] === fileURLToPath(import.meta.url)) Effect.runFork(serve(process.argv[2] as Mode))
