/**
 * Installs the last commit in empty folders, from `npm pack` and from a git URL, and uses it there as a newcomer would:
 * the command, a strategy file, and a TypeScript program that imports every subpath, and the tutorial word for word.
 */
import assert from "node:assert/strict"
import { execFileSync } from "node:child_process"
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync
} from "node:fs"
import { tmpdir } from "node:os"
import { basename, join } from "node:path"
import { pathToFileURL } from "node:url"
import { root } from "./committed.ts"

const { devDependencies, exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"))
const subpaths = Object.keys(exports).filter((subpath) => subpath !== "./package.json")

const program = `
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Core } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
import { Runtime } from "escapement/runtime"
import { Backtest, Synthetic } from "escapement/sim"
${subpaths.map((subpath) => `export * as ${subpath.slice(2)} from "escapement${subpath.slice(1)}"`).join("\n")}

const summary = await Runtime.run.pipe(
  Effect.provide(Runtime.layer.pipe(Layer.provide(Core.layer({ strategy: MarketMaker.linear })))),
  Effect.provide(Backtest.layer(Synthetic.linear({ seed: 1 }))),
  Effect.runPromise
)
// @ts-expect-error The types must be real: were they lost, this line would compile.
export const wrong: number = summary.digest
console.log(summary.digest)
`

const strategy = `
import { MarketMaker } from "escapement/quoting"
const name: string = "mine"
export default { ...MarketMaker.linear, name }
`

const run = (cwd: string, command: string, ...args: Array<string>) =>
  execFileSync(command, args, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] })

const tryOut = (folder: string, source: string) => {
  mkdirSync(folder)
  writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true, type: "module" }))
  writeFileSync(join(folder, "program.ts"), program)
  writeFileSync(join(folder, "mine.ts"), strategy)
  const tools = ["typescript", "@types/node"].map((name) => `${name}@${devDependencies[name]}`)
  run(folder, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", "--loglevel=error", source, ...tools)
  assert.ok(!existsSync(join(folder, "node_modules/bullmq")), "bullmq is optional, and must not be installed")

  const escapement = (...args: Array<string>) => run(folder, join(folder, "node_modules/.bin/escapement"), ...args)
  assert.match(escapement("--help"), /backtest[^]*sweep/)
  const summary = JSON.parse(escapement("backtest", "--strategy", "./mine.ts", "--out", "out", "--json"))
  assert.equal(summary.strategy, "mine")
  assert.ok(summary.fills > 0)
  assert.deepEqual(readdirSync(join(folder, "out")).sort(), [
    "commands.csv",
    "fills.csv",
    "report.html",
    "summary.json"
  ])

  const options = "--strict --skipLibCheck --module nodenext --target es2023 --types node".split(" ")
  execFileSync(join(folder, "node_modules/.bin/tsc"), [...options, "program.ts"], { cwd: folder, stdio: "inherit" })
  assert.equal(run(folder, process.execPath, "program.js").trim(), summary.digest)
  console.log(`ok ${source}`)
}

/** Runs the tutorial's shell blocks in one shell, and saves its titled blocks as files on the way. */
const followTutorial = (folder: string, tarball: string) => {
  const blocks = readFileSync(join(root, "docs/tutorial.md"), "utf8").matchAll(
    /^```\w+(?: title="(.+)")?\n([^]*?)^```/gm
  )
  const steps = Array.from(blocks, ([, title, text]) =>
    title === undefined ? text : `cat > ${title} <<'END'\n${text}END\n`
  )
  mkdirSync(folder)
  copyFileSync(tarball, join(folder, basename(tarball)))
  const output = run(folder, "bash", "-ec", `trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n${steps.join("")}`)
  assert.equal(output.match(/\{ commands: [1-9]/g)?.length, 2, output)
  assert.ok(existsSync(join(folder, "results/report.html")))
  console.log("ok the tutorial")
}

const work = mkdtempSync(join(tmpdir(), "escapement-install-"))
try {
  const clone = join(work, "clone")
  run(work, "git", "clone", "--quiet", root, clone)
  run(clone, "npm", "ci", "--no-audit", "--no-fund", "--prefer-offline", "--loglevel=error")
  assert.match(run(clone, "npm", "start"), /synthetic/i)
  run(clone, "npm", "pack", "--loglevel=error", "--pack-destination", work)
  const tarball = join(
    work,
    readdirSync(work).find((name) => name.endsWith(".tgz"))!
  )
  tryOut(join(work, "packed"), tarball)
  followTutorial(join(work, "tutorial"), tarball)
  tryOut(join(work, "git"), `git+${pathToFileURL(clone)}`)
} finally {
  rmSync(work, { recursive: true, force: true })
}
