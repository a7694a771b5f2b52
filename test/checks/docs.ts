/** Compiles each `ts` block of the documentation as a module of its own, and checks the links between its files. */
import { spawnSync } from "node:child_process"
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { root } from "./committed.ts"

const pages = [".", "docs"].flatMap((folder) =>
  readdirSync(join(root, folder))
    .filter((name) => name.endsWith(".md"))
    .map((name) => join(folder, name))
)

// Inside the package, so that `escapement/…` resolves to it.
const folder = mkdtempSync(join(root, ".docs-"))
const origins: Array<string> = []
const problems: Array<string> = []

for (const page of pages) {
  const text = readFileSync(join(root, page), "utf8")
  for (const { 0: fence, 2: source, index } of text.matchAll(/^( *)```(?:ts|typescript)\b.*\n([^]*?)^\1```/gm)) {
    // Blank lines in front make the compiler's line numbers those of the page.
    const padding = "\n".repeat(text.slice(0, index).split("\n").length)
    writeFileSync(join(folder, `block${origins.push(page) - 1}.ts`), `${padding}${source}`)
    // A block that the reader is told to save may be imported by a later one.
    const title = /title="(.+)"/.exec(fence.split("\n")[0])?.[1]
    if (title !== undefined) writeFileSync(join(folder, title), source)
  }
  const prose = text.replace(/^ *```[^]*?^ *```/gm, "").replace(/`.*?`/g, "")
  for (const [, target] of prose.matchAll(/\]\((?!\w+:)([^)#\s]+)[^)]*\)/g)) {
    if (!existsSync(join(root, dirname(page), target))) problems.push(`${page}: the link to ${target} leads nowhere`)
  }
}

const compilerOptions = { noUnusedLocals: false, moduleDetection: "force" }
writeFileSync(
  join(folder, "tsconfig.json"),
  JSON.stringify({ extends: "../tsconfig.json", compilerOptions, include: ["*.ts"] })
)
const tsc = spawnSync(process.execPath, [join(root, "node_modules/typescript/bin/tsc"), "--pretty", "false"], {
  cwd: folder,
  encoding: "utf8"
})
rmSync(folder, { recursive: true })

if (tsc.status !== 0) problems.push((tsc.stdout + tsc.stderr).replace(/^block(\d+)\.ts/gm, (_, n) => origins[n]))
if (problems.length === 0) console.log(`${origins.length} blocks in ${pages.length} pages compile.`)
else {
  console.error(problems.join("\n"))
  process.exitCode = 1
}
