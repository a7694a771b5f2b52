/**
 * Loads a user's TypeScript or JavaScript file on any Node, wherever it lies.
 *
 * The file and its own imports become one module. `escapement` and `effect` in it point at the copies that are already
 * running, installed beside it or not: two copies of either would not know each other's values.
 */
import * as Predicate from "effect/Predicate"
import * as esbuild from "esbuild"
import { existsSync } from "node:fs"
import { readFile } from "node:fs/promises"
import { SourceMap } from "node:module"
import { dirname, resolve } from "node:path"
import { fileURLToPath, pathToFileURL } from "node:url"

const resolveShared = (specifier: string): esbuild.OnResolveResult => {
  try {
    const url = import.meta.resolve(specifier)
    if (existsSync(fileURLToPath(url))) return { path: url, external: true }
  } catch {
    // Node's own message would name a file of ours, and not the user's line.
  }
  return { errors: [{ text: `There is no module "${specifier}"` }] }
}

const plugin: esbuild.Plugin = {
  name: "escapement",
  setup(build) {
    build.onResolve({ filter: /^(escapement|effect|@effect\/platform-node)(\/|$)/ }, ({ path }) => resolveShared(path))
    // Other packages are left to Node, since they may hold native code or read files of their own.
    build.onResolve({ filter: /^[^./]/ }, async ({ kind, path, pluginData, resolveDir }) => {
      if (pluginData === plugin || kind !== "import-statement") return undefined
      const found = await build.resolve(path, { kind, resolveDir, pluginData: plugin })
      const installed = /[\\/]node_modules[\\/].*\.[cm]?js$/.test(found.path)
      return installed ? { path: pathToFileURL(found.path).href, external: true } : undefined
    })
    build.onLoad({ filter: /\.[cm]?[jt]s$/ }, async ({ path }) => {
      const source = await readFile(path, "utf8")
      const meta = { url: pathToFileURL(path).href, filename: path, dirname: dirname(path) }
      const contents = source.replace(/\bimport\.meta\.(url|filename|dirname)\b/g, (_, key: keyof typeof meta) =>
        JSON.stringify(meta[key])
      )
      return { contents, loader: "default" }
    })
  }
}

const optionsFor = (path: string): esbuild.BuildOptions & { readonly write: false } => ({
  entryPoints: [resolve(path)],
  absWorkingDir: process.cwd(),
  bundle: true,
  write: false,
  format: "esm",
  platform: "node",
  target: `node${process.versions.node}`,
  logLevel: "silent",
  plugins: [plugin]
})

/** A module's text, and the files that went into it. */
export interface Bundle {
  readonly code: string
  readonly files: ReadonlyArray<string>
}

/** The file and its own imports, as one module. Throws an error that names file, line and cause. */
export const bundle = async (path: string): Promise<Bundle> => {
  try {
    const { metafile, outputFiles } = await esbuild.build({ ...optionsFor(path), metafile: true })
    return {
      code: `${outputFiles[0].text}\n//# sourceURL=${pathToFileURL(path).href}`,
      // An import with attributes is listed as "a.json with { type: 'json' }".
      files: Object.keys(metafile.inputs)
        .map((input) => resolve(input.replace(/ with \{.*\}$/, "")))
        .filter((file) => existsSync(file))
    }
  } catch (error) {
    if (!Predicate.hasProperty(error, "errors")) throw error
    const [{ location, text }] = (error as esbuild.BuildFailure).errors
    throw new Error(location === null ? text : `${location.file}, line ${location.line}: ${text}`, { cause: error })
  }
}

/** The file and line of a stack's innermost frame in the bundle of `path`. The map is made only now, as few runs need it. */
export const locate = async (path: string, stack: string): Promise<string | undefined> => {
  const frame = /^(\d+):(\d+)/.exec(stack.split(`${pathToFileURL(path).href}:`)[1] ?? "")
  if (frame === null) return undefined
  const { outputFiles } = await esbuild.build({ ...optionsFor(path), sourcemap: "external", outfile: "bundle.js" })
  const map = new SourceMap(JSON.parse(outputFiles.find((file) => file.path.endsWith(".map"))!.text))
  const entry = map.findEntry(Number(frame[1]) - 1, Number(frame[2]) - 1)
  return "originalSource" in entry
    ? `${resolve(decodeURI(entry.originalSource))}, line ${entry.originalLine + 1}`
    : undefined
}
