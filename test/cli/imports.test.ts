import { expect, it } from "@effect/vitest"
import { spawnSync } from "node:child_process"
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { root, scratch } from "./cli.ts"

const mayImport = {
  core: [],
  quoting: ["core"],
  runtime: ["core"],
  data: ["core"],
  sim: ["core", "runtime", "data"],
  binance: ["core", "runtime", "data"],
  polymarket: ["core", "runtime", "data"],
  testing: ["core", "runtime", "sim"],
  report: ["core", "runtime", "data", "sim"],
  sweep: ["core", "runtime", "data", "sim"],
  cli: ["core", "quoting", "runtime", "data", "sim", "binance", "polymarket", "testing", "report", "sweep"]
}

it("the linter refuses exactly the imports between folders that the layers forbid", () => {
  const files = { ".oxlintrc.json": readFileSync(join(root, ".oxlintrc.json"), "utf8") }
  const forbidden = []
  const add = (path: string, source: string, allowed: boolean) => {
    files[path] = source
    if (!allowed) forbidden.push(path)
  }
  for (const [from, allowed] of Object.entries<Array<string>>(mayImport)) {
    add(`packages/${from}/barrel.ts`, `export { Effect } from "effect"`, false)
    add(`packages/${from}/module.ts`, `export { gen } from "effect/Effect"`, true)
    for (const to of mayImport.cli.filter((folder) => folder !== from)) {
      const isVenue = from === "binance" || from === "polymarket"
      add(`packages/${from}/public-${to}.ts`, `export * from "escapement/${to}"`, allowed.includes(to))
      add(`packages/${from}/lazy-${to}.ts`, `export const a = import("escapement/${to}")`, allowed.includes(to))
      add(`packages/${from}/private-${to}.ts`, `export * from "#${to}/internal"`, allowed.includes(to) && !isVenue)
      add(`packages/${from}/internal/relative-${to}.ts`, `export * from "../../${to}/index.ts"`, false)
    }
  }

  const oxlint = join(root, "node_modules/oxlint/bin/oxlint")
  const { stdout } = spawnSync(process.execPath, [oxlint, "--format", "json"], {
    cwd: scratch(files)(),
    encoding: "utf8"
  })
  const refused = JSON.parse(stdout).diagnostics.filter(({ code }) => code.includes("no-restricted-imports"))
  expect(refused.map(({ filename }) => filename).sort()).toEqual(forbidden.sort())
})
