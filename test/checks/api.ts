/** Lists every export of the package in docs/api.txt, and checks that each has a doc comment. */
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { API, SymbolFlags } from "typescript/sync"
import { compareOrUpdate, root } from "./committed.ts"

const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"))
const config = join(root, "tsconfig.build.json")
const api = new API({ cwd: root })
const { checker, program } = api.createSnapshot({ openProjects: [config] }).getConfiguredProject(config)!

const kinds = [
  [SymbolFlags.Class, "class"],
  [SymbolFlags.Variable | SymbolFlags.Function, "value"],
  [SymbolFlags.Interface | SymbolFlags.TypeAlias, "type"]
] as const

const lines: Array<string> = []
const undocumented: Array<string> = []

const list = (module, prefix: string) => {
  for (const exported of checker.getExportsOfModule(module).toSorted((a, b) => (a.name < b.name ? -1 : 1))) {
    const symbol = exported.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported
    const name = prefix + exported.name
    const own = kinds.filter(([flags]) => symbol.flags & flags).map(([, kind]) => kind)
    if (own.length > 0) {
      lines.push(`${name} (${own.join(", ")})`)
      if ([exported, symbol].every((one) => checker.getDocumentationCommentOfSymbol(one) === ""))
        undocumented.push(name)
    }
    if (symbol.flags & SymbolFlags.Module) list(symbol, `${name}.`)
  }
}

for (const [subpath, { source }] of Object.entries<{ source?: string }>(exports)) {
  if (source === undefined) continue
  lines.push("")
  list(checker.getSymbolAtLocation(program.getSourceFile(join(root, source))!), `escapement${subpath.slice(1)} `)
}
api.close()

compareOrUpdate(
  "docs/api.txt",
  ["Every export of the package. `npm run check:api` compares it.", ...lines, ""].join("\n"),
  "check:api"
)
if (undocumented.length > 0) {
  console.error(`These exports have no doc comment:\n${undocumented.join("\n")}`)
  process.exitCode = 1
}
