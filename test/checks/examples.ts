/** Runs every example against the built package, as a user would. Those that are tests run with `npm test`. */
import { spawnSync } from "node:child_process"
import { readdirSync } from "node:fs"
import { join } from "node:path"
import { root } from "./committed.ts"

for (const name of readdirSync(join(root, "examples")).filter((file) => /(?<!\.test)\.ts$/.test(file))) {
  const { error, status, stderr, stdout } = spawnSync(process.execPath, ["--import", "tsx", join("examples", name)], {
    cwd: root,
    encoding: "utf8",
    timeout: 300_000,
    killSignal: "SIGKILL"
  })
  console.log(`${status === 0 ? "ok    " : "FAILED"} examples/${name}`)
  if (status === 0) continue
  console.error(stdout, stderr, error ?? "")
  process.exitCode = 1
}
