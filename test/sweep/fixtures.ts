import { register } from "tsx/esm/api"

// A strategy file is loaded by Node itself, and its imports lead to this checkout's TypeScript.
register()

/** A strategy file for sweeps. Some values of `mode` make it misbehave, and each run counts itself in a module variable. */
export const strategyFile = `
import * as Schema from "effect/Schema"
import { existsSync, writeFileSync } from "node:fs"
import { Intent, Settings, Size, Strategy } from "escapement/core"
import { lots } from "./lots.ts"

let placed = 0

export default Strategy.make({
  name: "taker",
  params: Schema.Struct({
    side: Settings.field(Schema.Literals(["buy", "sell"]), "buy", "Which way it trades."),
    orders: Settings.field(Schema.Int, 1, "How many times."),
    mode: Settings.field(Schema.String, "", "How it misbehaves.")
  }),
  wants: ["Book"],
  step: (_, input, view, { mode, orders, side }) => {
    if (mode === "throw") throw new Error("=bad <b>luck</b>")
    if (mode === "exit") process.exit(3)
    while (mode === "loop") {}
    if (orders === 3 && process.env.GATE && !existsSync(process.env.GATE)) {
      writeFileSync(process.env.GATE + "-" + process.pid, "")
      while (!existsSync(process.env.GATE)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20)
    }
    const { book, instrument } = view.market(input.instrument)
    const price = side === "buy" ? book.bestAsk : book.bestBid
    if (placed >= orders || price === undefined) return
    const size = Size.parse(instrument, lots)
    return { intents: [Intent.place({ key: "k" + placed++, instrument: instrument.id, side, price, size })] }
  }
})
`

export const strategyFiles = { "taker.ts": strategyFile, "lots.ts": 'export const lots: string = "1"\n' }
