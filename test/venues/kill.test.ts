import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import { build } from "esbuild"
import fc from "fast-check"
import { spawn } from "node:child_process"
import { once } from "node:events"
import { createServer } from "node:net"
import { join } from "node:path"
import { text } from "node:stream/consumers"
import { setTimeout as sleep } from "node:timers/promises"
import { onTestFinished } from "vitest"
import { Event, Money, Size } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
import { Journal, Replay } from "escapement/runtime"
import { Exchange, Synthetic } from "escapement/sim"
import { scratch } from "../cli/cli.ts"
import { stepsOf } from "../journal/runs.ts"

const kills = Number(process.env.ESCAPEMENT_KILLS ?? 50)
const encode = Schema.encodeSync(Schema.fromJsonString(Event.Event))

/** A venue in this process. Its market goes on, and fills what rests, whether or not anyone is connected. */
const startVenue = async () => {
  const recording = Synthetic.linear({ durationMs: 300_000 })
  const events = await Effect.runPromise(Stream.runCollect(recording.events))
  const venue = { commands: [], missedFills: 0, socket: undefined, spec: recording.venues[0] }
  const tell = (event) => venue.socket?.write(`${encode(event)}\n`)
  const exchange = Exchange.make({
    spec: venue.spec,
    settings: { fees: { maker: "0.0002" }, funding: false },
    emit: (event) => {
      if (event._tag === "Fill" && venue.socket === undefined) venue.missedFills++
      tell(event)
    }
  })
  let next = 0
  const market = setInterval(() => {
    for (let count = 0; count < 3; count++) {
      const event = { ...events[next++ % events.length], timeUs: Date.now() * 1000, exchangeTimeUs: Date.now() * 1000 }
      exchange.apply(event)
      tell(event)
    }
  }, 3)
  const server = createServer({ noDelay: true }, (socket) => {
    venue.socket = socket
    socket.on("close", () => (venue.socket = undefined))
    const [bids, asks] = ["buy", "sell"].map((side) => exchange.book("SYN").levels(side))
    const snapshot = {
      _tag: "Book",
      timeUs: 0,
      exchangeTimeUs: 0,
      instrument: "SYN",
      snapshot: true,
      levels: { bids, asks }
    }
    socket.write(`${JSON.stringify(snapshot)}\n`)
    let rest = ""
    // A killed peer resets its connection, and may leave half a line.
    socket.on("error", () => {})
    socket.on("data", (bytes) => {
      const lines = (rest + bytes).split("\n")
      rest = lines.pop()
      for (const command of lines.map((line) => JSON.parse(line))) {
        venue.commands.push(command)
        exchange.submit(command, Date.now() * 1000)
      }
    })
  })
  await once(server.listen(0, "127.0.0.1"), "listening")
  onTestFinished(() => (clearInterval(market), void server.close()))
  const end = () => (clearInterval(market), venue.socket.write("end\n"))
  return Object.assign(venue, { exchange, port: server.address().port, end })
}

it(
  `a process killed at ${kills} random moments ends with the venue's position and no orphan`,
  { timeout: 900_000 },
  async () => {
    const path = scratch()
    // One file starts several times as fast as the sources do.
    const entryPoints = [join(import.meta.dirname, "killedTrader.ts")]
    await build({
      entryPoints,
      outfile: path("trader.mjs"),
      bundle: true,
      format: "esm",
      platform: "node",
      conditions: ["source"],
      external: ["ws"]
    })
    const venue = await startVenue()

    const start = () => {
      const child = spawn(process.execPath, [path("trader.mjs"), venue.port, path("journal")])
      onTestFinished(() => void child.kill("SIGKILL"))
      const ended = Promise.all([once(child, "exit"), text(child.stdout), text(child.stderr)])
      const until = async (condition) => {
        while (!condition()) {
          if (child.exitCode !== null) throw new Error(`The trader ended by itself: ${(await ended)[2]}`)
          await sleep(1)
        }
      }
      return { child, ended, until }
    }

    // With no command to wait for, the kill comes while the journal is being opened and recovered.
    const moment = fc.record({
      commands: fc.oneof(fc.constant(0), ...Array(4).fill(fc.integer({ min: 1, max: 14 }))),
      ms: fc.nat(30)
    })
    for (const { commands, ms } of fc.sample(moment, { seed: 26, numRuns: kills, unbiased: true })) {
      const { child, ended, until } = start()
      const wanted = venue.commands.length + commands
      await until(() => venue.socket !== undefined && venue.commands.length >= wanted)
      await sleep(ms)
      child.kill("SIGKILL")
      expect((await ended)[0]).toEqual([null, "SIGKILL"])
      await until(() => venue.socket === undefined)
    }

    const last = start()
    const before = venue.commands.length
    await last.until(() => venue.commands.slice(before).some(({ _tag }) => _tag === "New"))
    venue.end()
    const [[status], stdout, stderr] = await last.ended
    expect(status, stderr).toBe(0)

    const { exchange } = venue
    const summary = JSON.parse(stdout)
    expect(venue.missedFills).toBeGreaterThan(0)
    expect(exchange.openOrders()).toEqual([])
    expect(summary).toMatchObject({
      positions: { SYN: Size.format(venue.spec.instruments[0], exchange.position("SYN")) },
      fills: exchange.fills().length,
      fees: Money.format(exchange.balance().fees),
      openOrders: 0
    })
    expect(summary.anomalies).toEqual({})

    const placed = venue.commands.filter(({ _tag }) => _tag === "New").map(({ orderId }) => orderId)
    expect(new Set(placed).size).toBe(placed.length)
    const entries = Journal.read(path("journal"))
    const identify = ({ _tag, requestId, timeUs }) => `${_tag} ${requestId} ${timeUs}`
    const written = new Set(
      (await Effect.runPromise(stepsOf(entries))).flatMap(({ commands }) => commands.map(identify))
    )
    expect(venue.commands.filter((command) => !written.has(identify(command)))).toEqual([])
    const replay = await Effect.runPromise(Replay.run(entries, { strategy: MarketMaker.linear }))
    expect(replay).toMatchObject({ difference: undefined, summary })
  }
)
