/** Long raw Binance recordings: one lap, real or synthetic, repeated with its times moved on. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { Book, Levels } from "escapement/core"
import { Synthetic } from "escapement/sim"
import { createWriteStream, existsSync, readFileSync } from "node:fs"
import { resolve } from "node:path"
import { pipeline } from "node:stream/promises"
import { createGzip, gunzipSync } from "node:zlib"

/** Longer than either lap by a fraction of a second. */
const lapSeconds = 345

const synthetic = async (): Promise<string> => {
  const { events, venues } = Synthetic.linear({ seed: 1, intervalMs: 8, durationMs: lapSeconds * 1000 - 200 })
  const book = Book.make(venues[0].instruments[0].tick)
  const text = ([price, size]: Levels.Level): Array<string> => [(price / 100).toFixed(2), (size / 1000).toFixed(3)]
  const lines: Array<string> = []
  let u = 1_000_000
  for (const [t, event] of (await Effect.runPromise(Stream.runCollect(events))).entries()) {
    const write = (message: object): void => void lines.push(`${event.timeUs} ${JSON.stringify(message)}\n`)
    const T = Math.floor(event.timeUs / 1000) - 2
    const frame = (stream: string, e: string, data: object): void =>
      write({ stream: `synusdt@${stream}`, data: { e, E: T, T, s: "SYNUSDT", ...data } })
    if (event._tag === "Trade") {
      const [p, q] = text([event.price, event.size])
      frame("trade", "trade", { t, p, q, X: "MARKET", m: event.side === "sell" })
    } else if (event._tag === "Book") {
      const sides = Levels.toSides(event.levels)
      const [bids, asks] = [sides.bids.map(text), sides.asks.map(text)]
      book.apply(event)
      if (event.snapshot) write({ lastUpdateId: u, E: T, T, bids, asks })
      else frame("depth@0ms", "depthUpdate", { U: u + 1, u: u + 1, pu: u++, b: bids, a: asks })
      const [[b, B], [a, A]] = [text(book.levels("buy", 1)[0]), text(book.levels("sell", 1)[0])]
      frame("bookTicker", "bookTicker", { u, b, B, a, A })
    }
  }
  return lines.join("")
}

export interface Raw {
  readonly origin: string
  readonly linesPerLap: number
  /** Each lap begins with a gap, which its snapshot mends. */
  write(path: string, laps: number, level: number): Promise<void>
}

export const loadRaw = async (): Promise<Raw> => {
  const path = resolve(process.env.ESCAPEMENT_RECORDINGS ?? "../shared/data", "binance/btcusdt-2024-08-08.gz")
  const isReal = existsSync(path)
  const lap = isReal ? gunzipSync(readFileSync(path)).toString() : await synthetic()
  // The odd parts are the whole seconds of every time.
  const parts = lap.split(/(?<=^|\n|"[ET]":)(\d{10})/)
  return {
    origin: isReal ? "real BTCUSDT, repeated" : "synthetic",
    linesPerLap: lap.split("\n").length - 1,
    write: (file, laps, level) =>
      pipeline(
        function* () {
          for (let n = 0; n < laps; n++) yield parts.map((part, i) => (i % 2 ? +part + n * lapSeconds : part)).join("")
        },
        createGzip({ level }),
        createWriteStream(file)
      )
  }
}
