/** A whole-process backtest of a raw Binance recording: its time against merely parsing it, and its memory. */
import { join } from "node:path"
import { loadRaw } from "../binance/raw.ts"
import { alternate, type Case, cli, runNode, withFolder } from "../harness.ts"
import { share } from "../laps.ts"

const bare = `
  import { createReadStream } from "node:fs"
  import { createGunzip } from "node:zlib"
  let rest = "", count = 0
  const text = createReadStream(process.argv[1]).pipe(createGunzip({ chunkSize: 1 << 16 })).setEncoding("utf8")
  for await (const chunk of text) {
    const lines = (rest + chunk).split("\\n")
    rest = lines.pop()
    for (const line of lines) if (JSON.parse(line.slice(line.indexOf(" ") + 1))) count++
  }
  console.log(count)`

const run: Case = () =>
  withFolder(async (folder) => {
    const raw = await loadRaw()
    const laps = Math.ceil((1_000_000 * share) / raw.linesPerLap)
    const lines = laps * raw.linesPerLap
    const [short, long] = [join(folder, "short.gz"), join(folder, "long.gz")]
    const backtest = (path: string): Array<string> => [cli, "backtest", path, "--json"]
    await raw.write(short, laps, 6)
    const [parsed, ours] = await alternate([["--input-type=module", "--eval", bare, short], backtest(short)])
    await raw.write(long, 10 * laps, 1)
    const longer = await runNode(backtest(long))

    const [once, tenfold] = [ours, longer].map(({ stdout }) => JSON.parse(stdout) as { events: number; fills: number })
    if (
      Number(parsed.stdout) !== lines ||
      once.events < 0.99 * lines ||
      once.fills === 0 ||
      tenfold.fills < 5 * once.fills
    ) {
      throw new Error("A program did not read all of its input, or the backtest did not trade")
    }
    return [
      { name: `lines (${raw.origin})`, value: lines, unit: "lines" },
      { name: "unzip and JSON.parse", value: parsed.wallMs, unit: "ms" },
      { name: "backtest", value: ours.wallMs, unit: "ms" },
      { name: "backtest against parsing", value: ours.wallMs / parsed.wallMs, unit: "times", atMost: 2 },
      { name: "the same in CPU time", value: ours.cpuMs / parsed.cpuMs, unit: "times" },
      { name: "peak memory", value: ours.peakMb, unit: "MB" },
      { name: "peak memory at ten times the input", value: longer.peakMb / ours.peakMb, unit: "times", atMost: 1.5 }
    ]
  })

export default run
