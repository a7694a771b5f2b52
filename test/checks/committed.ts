/** For files that are generated and committed. */
import { spawnSync } from "node:child_process"
import { existsSync, readFileSync, writeFileSync } from "node:fs"
import { resolve } from "node:path"

export const root = resolve(import.meta.dirname, "../..")

/** With `--update`, writes the file. Otherwise it shows any difference, and fails the process. */
export const compareOrUpdate = (file: string, generated: string, script: string) => {
  const path = resolve(root, file)
  if (process.argv.includes("--update")) return writeFileSync(path, generated)
  if (existsSync(path) && readFileSync(path, "utf8") === generated) return console.log(`${file} is up to date.`)
  spawnSync("diff", ["-uN", path, "-"], { input: generated, stdio: ["pipe", "inherit", "inherit"] })
  console.error(`${file} is out of date. If the change is meant, run: npm run ${script} -- --update`)
  process.exitCode = 1
}
