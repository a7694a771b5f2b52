/** A strategy in a form that another thread can load: an export of this package, or a file's code. */
import * as Predicate from "effect/Predicate"
import { messageOf } from "#core/internal"
import { stat } from "node:fs/promises"
import { Strategy } from "escapement/core"
import type { Bundle } from "./bundle.ts"

export interface Source {
  /** The name or the path, as it was given. */
  readonly name: string
  readonly bundle?: Bundle
}

const packaged = /^(escapement\/[a-z]+)#(.+)$/

/** Whether it names an export of this package, as `escapement/quoting#MarketMaker.linear` does, and not a file. */
export const isPackaged = (name: string): boolean => packaged.test(name)

const failed = (path: string, cause: unknown): Error => {
  const why = messageOf(cause)
  return new Error(`Cannot load the strategy ${path}: ${why}`, { cause })
}

/** Reads a strategy without running any of it. */
export const find = async (name: string): Promise<Source> => {
  if (isPackaged(name)) return { name }
  try {
    await stat(name).catch((error: NodeJS.ErrnoException) => {
      throw error.code === "ENOENT" ? new Error("there is no such file or folder.") : error
    })
    return { name, bundle: await (await import("./bundle.ts")).bundle(name) }
  } catch (error) {
    throw failed(name, error)
  }
}

const loadPackaged = async (name: string): Promise<Strategy.Strategy> => {
  const [, specifier, path] = packaged.exec(name)!
  const module: unknown = await import(specifier).catch((error) => Promise.reject(failed(name, error)))
  const found = path
    .split(".")
    .reduce((from, key) => (Predicate.hasProperty(from, key) ? from[key] : undefined), module)
  if (Strategy.isStrategy(found)) return found
  throw new Error(`${specifier} exports no strategy as ${path}.`)
}

let loads = 0

/** The default or only strategy that it exports. Each load is a fresh module, so no run sees what another left in it. */
export const load = async ({ bundle, name }: Source): Promise<Strategy.Strategy> => {
  if (bundle === undefined) return loadPackaged(name)
  const url = `data:text/javascript;base64,${Buffer.from(`${bundle.code}\n// ${loads++}`).toString("base64")}`
  const exports: Record<string, unknown> = await import(url).catch((error) => Promise.reject(failed(name, error)))
  if (Strategy.isStrategy(exports.default)) return exports.default
  const found = Object.keys(exports).filter((key) => Strategy.isStrategy(exports[key]))
  if (found.length === 1) return exports[found[0]] as Strategy.Strategy
  throw new Error(
    found.length === 0
      ? `${name} exports no strategy. Write "export default Strategy.make({ … })", or the same with Quoting.make.`
      : `${name} exports several strategies (${found.join(", ")}). Make one of them the default export.`
  )
}

/** Where in the user's files the strategy at `path` threw this, if that can be told. */
export const placeOf = async (path: string, error: unknown): Promise<string | undefined> => {
  if (!Predicate.hasProperty(error, "stack")) return undefined
  const { locate } = await import("./bundle.ts")
  // The file may have been changed or removed during the run.
  return locate(path, String(error.stack)).catch(() => undefined)
}
