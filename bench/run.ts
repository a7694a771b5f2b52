/** `npm run bench [-- name… --json]`: runs the cases against the built package, and exits 1 if a figure misses its bound. */
import { fork } from "node:child_process"
import { readdirSync, readFileSync } from "node:fs"
import { cpus } from "node:os"
import { fileURLToPath } from "node:url"
import type { Case, Figure } from "./harness.ts"

const folder = new URL("cases/", import.meta.url)
const fileOf = (name: string): URL => new URL(`${name}.ts`, folder)

/** Each case gets a process of its own, so that none inherits another's heap or compiled code. */
const measure = (name: string): Promise<ReadonlyArray<Figure> | undefined> =>
  new Promise((resolve) => {
    let figures: ReadonlyArray<Figure> | undefined
    fork(fileURLToPath(import.meta.url), [name], {
      execArgv: [...process.execArgv, "--expose-gc"],
      serialization: "advanced",
      stdio: ["ignore", 2, 2, "ipc"]
    })
      .on("message", (message) => (figures = message as ReadonlyArray<Figure>))
      .on("close", () => resolve(figures))
  })

const meets = ({ atLeast = -Infinity, atMost = Infinity, value }: Figure): boolean =>
  Number.isFinite(value) && value >= atLeast && value <= atMost

const lineOf = (figure: Figure): string => {
  const bounds = [
    ...(figure.atLeast === undefined ? [] : [`at least ${figure.atLeast}`]),
    ...(figure.atMost === undefined ? [] : [`at most ${figure.atMost}`])
  ].join(", ")
  const value = figure.value.toLocaleString("en-US", { maximumSignificantDigits: 4 })
  const verdict = meets(figure) ? (bounds === "" ? "" : "ok") : "MISS"
  return `  ${verdict.padEnd(4)} ${value.padStart(12)} ${figure.unit.padEnd(10)} ${figure.name}${bounds === "" ? "" : ` (${bounds})`}`
}

const main = async (args: ReadonlyArray<string>): Promise<number> => {
  const known = readdirSync(folder).flatMap((file) => (file.endsWith(".ts") ? [file.slice(0, -3)] : []))
  const named = args.filter((arg) => arg !== "--json")
  const unknown = named.find((name) => !known.includes(name))
  if (unknown !== undefined) {
    console.error(`There is no benchmark "${unknown}". There are: ${known.join(", ")}.`)
    return 2
  }
  const optIn = known.filter((name) => /^export const optIn\b.*= true/m.test(readFileSync(fileOf(name), "utf8")))
  const say = args.includes("--json") ? console.error : console.log
  const machine = { node: process.version, cpu: cpus()[0]?.model, cores: cpus().length }
  say(`Node ${machine.node}, ${machine.cores} cores of ${machine.cpu}`)

  const cases = []
  for (const name of named.length > 0 ? named : known.filter((name) => !optIn.includes(name))) {
    say(`\n${name}`)
    const figures = (await measure(name)) ?? []
    say(figures.length === 0 ? "  MISS the case failed" : figures.map(lineOf).join("\n"))
    cases.push({ name, ok: figures.length > 0 && figures.every(meets), figures })
  }
  if (named.length === 0 && optIn.length > 0) say(`\nRun only by name: ${optIn.join(", ")}`)
  const ok = cases.every((result) => result.ok)
  if (args.includes("--json")) console.log(JSON.stringify({ ok, machine, cases }, null, 2))
  return ok ? 0 : 1
}

if (process.send === undefined) process.exitCode = await main(process.argv.slice(2))
else {
  const { default: run } = (await import(fileOf(process.argv[2]).href)) as { readonly default: Case }
  process.send(await run(), () => process.exit())
}
