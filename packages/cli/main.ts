#!/usr/bin/env node
/** The `escapement` command. */
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import { fileURLToPath } from "node:url"
import * as Cli from "./Cli.ts"

// npm runs a script in its package's folder, but the paths after `npm start --` were typed in another.
const { INIT_CWD, npm_lifecycle_event, npm_package_json } = process.env
const isOwnStart =
  npm_lifecycle_event === "start" && npm_package_json === fileURLToPath(new URL("../../package.json", import.meta.url))
if (isOwnStart && INIT_CWD) process.chdir(INIT_CWD)

let lostOutput = false

// A reader that has gone, such as `head` or a closed terminal, must not end a run before its orders are cancelled.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code === "EPIPE" || error.code === "EIO" || stream === process.stderr) return
    if (!lostOutput) console.error(`escapement: Cannot write the output: ${error.message}`)
    lostOutput = true
  })
}

// Signal listeners do not keep Node alive, and a command may be waiting for nothing else.
setInterval(() => {}, 2 ** 31 - 1)

// Only results belong on stdout: a strategy's `console.log` must not break `--json`.
const results = console
globalThis.console = new console.Console(process.stderr)

const status = await Effect.runPromise(Effect.provideService(Cli.run(process.argv.slice(2)), Console.Console, results))
await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))))
setImmediate(() => process.exit(status === 0 && lostOutput ? 1 : status))
