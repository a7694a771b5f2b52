/** What benchmark cases share: their result, and ways to time and weigh whole processes. */
import { spawn } from "node:child_process"
import { mkdtemp, rm } from "node:fs/promises"
import { tmpdir } from "node:os"
import { join } from "node:path"
import type { Readable } from "node:stream"
import { text } from "node:stream/consumers"
import { fileURLToPath } from "node:url"

/** One measurement. With a bound it is a check, which should be a ratio of two measurements from the same run. */
export interface Figure {
  readonly name: string
  readonly value: number
  readonly unit: string
  readonly atMost?: number
  readonly atLeast?: number
}

/** What a file in `cases/` exports by default. With `export const optIn = true` it runs only when it is named. */
export type Case = () => Promise<ReadonlyArray<Figure>>

/** The built `escapement` command, as the first argument of `runNode`. */
export const cli: string = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url))

/** What a process took, from its start to its exit. */
export interface Usage {
  readonly wallMs: number
  /** Over all of its threads. */
  readonly cpuMs: number
  readonly peakMb: number
  readonly stdout: string
}

// On Linux a child inherits `maxRSS` from its parent, so a large harness would hide a small child's peak.
const probe = `
  import { existsSync, readFileSync, writeSync } from "node:fs"
  import { isMainThread } from "node:worker_threads"
  if (isMainThread) process.on("exit", () => {
    const { maxRSS, systemCPUTime, userCPUTime } = process.resourceUsage()
    const status = existsSync("/proc/self/status") ? readFileSync("/proc/self/status", "utf8") : ""
    const peakKb = Number(/VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? maxRSS)
    writeSync(3, JSON.stringify({ cpuMs: (systemCPUTime + userCPUTime) / 1000, peakMb: peakKb / 1024 }))
  })`

/** Runs plain Node, with no loader, and fails unless it exits with status 0. */
export const runNode = async (args: ReadonlyArray<string>): Promise<Usage> => {
  const startedAtMs = performance.now()
  const child = spawn(process.execPath, ["--import", `data:text/javascript,${encodeURIComponent(probe)}`, ...args], {
    stdio: ["ignore", "pipe", "pipe", "pipe"]
  })
  const output = Promise.all([1, 2, 3].map((fd) => text(child.stdio[fd] as Readable)))
  const status = await new Promise((resolve, reject) => child.on("exit", resolve).on("error", reject))
  const wallMs = performance.now() - startedAtMs
  const [stdout, stderr, usage] = await output
  if (status !== 0) throw new Error(`node ${args.join(" ")} ended with status ${status}: ${stderr}`)
  return { wallMs, stdout, ...(JSON.parse(usage) as Pick<Usage, "cpuMs" | "peakMb">) }
}

/** The middle value. */
export const median = (values: ReadonlyArray<number>): number => {
  const sorted = values.toSorted((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

/** Runs Node programs in turn, so that a busy moment hits all alike, and gives the medians of each. */
export const alternate = async (programs: ReadonlyArray<ReadonlyArray<string>>, rounds = 3): Promise<Array<Usage>> => {
  const runs = programs.map((): Array<Usage> => [])
  for (let round = 0; round < rounds; round++) {
    for (const [i, args] of programs.entries()) runs[i].push(await runNode(args))
  }
  return runs.map((usages) => ({
    wallMs: median(usages.map((usage) => usage.wallMs)),
    cpuMs: median(usages.map((usage) => usage.cpuMs)),
    peakMb: median(usages.map((usage) => usage.peakMb)),
    stdout: usages[0].stdout
  }))
}

/** Lends a new folder, and removes it afterwards. */
export const withFolder = async <A>(use: (folder: string) => Promise<A>): Promise<A> => {
  const folder = await mkdtemp(join(tmpdir(), "escapement-bench-"))
  try {
    return await use(folder)
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}
