/** A whole backtest of Tardis CSV against a program that only splits it, and a month of daily files against days. */
import { appendFile, mkdir, writeFile } from "node:fs/promises"
import { join } from "node:path"
import { gzipSync } from "node:zlib"
import { Price, Size } from "escapement/core"
import { alternate, type Case, cli, runNode, withFolder } from "../harness.ts"
import { loadLap, share } from "../laps.ts"
import type { Lap } from "../peers/data.ts"

const headers = {
  incremental_book_L2: "exchange,symbol,timestamp,local_timestamp,is_snapshot,side,price,amount\n",
  trades: "exchange,symbol,timestamp,local_timestamp,id,side,price,amount\n"
}
const types = ["incremental_book_L2", "trades"] as const

const bare = `
  const { createReadStream } = require("node:fs")
  ;(async () => {
    let rows = 0
    let sum = 0
    for (const path of process.argv.slice(1)) {
      let rest = ""
      for await (const chunk of createReadStream(path, "latin1")) {
        const lines = (rest + chunk).split("\\n")
        rest = lines.pop()
        for (const line of lines) {
          const cells = line.split(",")
          sum += Number(cells[2]) + Number(cells[3]) + Number(cells[6]) + Number(cells[7]) || 0
          rows++
        }
      }
    }
    console.log(rows, sum)
  })()`

const csvOf = ({ instrument, lengthUs, messages }: Lap, lap: number): Record<keyof typeof headers, string> => {
  const book: Array<string> = []
  const trades: Array<string> = []
  const amounts = (price: number, size: number): string =>
    `${Price.format(instrument, price)},${Size.format(instrument, size)}\n`
  for (const [id, message] of messages.entries()) {
    const start = `binance-futures,${instrument.id},${message.exchangeTimeUs + lap * lengthUs},${message.timeUs + lap * lengthUs}`
    if (message._tag === "Trade") trades.push(`${start},${id},${message.side},${amounts(message.price, message.size)}`)
    else {
      const { end, prices, sizes, split, start: first } = message.levels
      for (let row = first; row < end; row++) {
        book.push(`${start},${message.snapshot},${row < split ? "bid" : "ask"},${amounts(prices[row], sizes[row])}`)
      }
    }
  }
  return { incremental_book_L2: book.join(""), trades: trades.join("") }
}

const measure: Case = () =>
  withFolder(async (folder) => {
    const { isReal, lap, origin } = await loadLap()
    const days = 30
    const lapsPerDay = Math.ceil((4e5 * share) / lap.rows)
    const laps = Math.ceil((1e7 * share) / lap.rows)
    const files = types.map((type) => join(folder, `${type}.csv`))
    const daily: Array<string> = []
    await mkdir(join(folder, "month"))
    for (const [index, type] of types.entries()) await writeFile(files[index], headers[type])
    for (let at = 0; at < Math.max(laps, days * lapsPerDay); at++) {
      const csv = csvOf(lap, at)
      for (const [index, type] of types.entries()) {
        if (at < laps) await appendFile(files[index], csv[type])
        if (at >= days * lapsPerDay) continue
        const path = join(folder, "month", `${type}_${Math.floor(at / lapsPerDay)}.csv.gz`)
        const isNew = at % lapsPerDay === 0
        if (isNew) daily.push(path)
        await appendFile(path, gzipSync((isNew ? headers[type] : "") + csv[type], { level: 1 }))
      }
    }

    const backtest = (paths: ReadonlyArray<string>): Array<string> => [cli, "backtest", ...paths, "--json"]
    const [ours, theirs] = await alternate([backtest(files), ["--eval", bare, ...files]])
    const rows = laps * lap.rows
    if (Number.parseInt(theirs.stdout) !== rows + types.length) throw new Error("the bare program missed rows")
    if ((JSON.parse(ours.stdout) as { fills: number }).fills === 0) throw new Error("the backtest did not trade")
    const few = await runNode(backtest(daily.slice(0, 3 * types.length)))
    const month = await runNode(backtest(daily))
    // The synthetic market fills some thirty times as often per row, so there the ratio measures order handling.
    const bound = isReal ? { atLeast: 1 } : {}
    return [
      { name: `rows of Tardis CSV (${origin})`, value: rows, unit: "rows" },
      { name: "backtest, whole process", value: rows / ours.wallMs / 1000, unit: "M rows/s" },
      { name: "bare splitting and converting", value: rows / theirs.wallMs / 1000, unit: "M rows/s" },
      { name: "backtest against bare", value: theirs.wallMs / ours.wallMs, unit: "x speed", ...bound },
      { name: "the same by CPU time", value: theirs.cpuMs / ours.cpuMs, unit: "x speed" },
      { name: "peak memory over 30 days of gzipped files", value: month.peakMb, unit: "MB", atMost: 400 },
      { name: "the same against 3 days", value: month.peakMb / few.peakMb, unit: "x", atMost: 1.5 }
    ]
  })

export default measure
