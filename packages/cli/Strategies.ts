/** What `--strategy NAME|PATH` names. */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import { stat } from "node:fs/promises"
import { resolve } from "node:path"
import { Strategy, type VenueSpec } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
import type { Journal } from "escapement/runtime"
import * as Failure from "./Failure.ts"

const reference: Readonly<Record<string, Strategy.Strategy>> = MarketMaker.byName

const fromFile = Effect.fnUntraced(function* (path: string): Effect.fn.Return<Strategy.Strategy, Failure.UsageError> {
  const exports = yield* Effect.tryPromise({
    try: async () => {
      await stat(path)
      return (await import("./internal/bundle.ts")).importFile(path)
    },
    catch: Failure.usage(`Cannot load the strategy ${path}`)
  })
  if (Strategy.isStrategy(exports.default)) return exports.default
  const found = Object.keys(exports).filter((name) => Strategy.isStrategy(exports[name]))
  if (found.length === 1) return exports[found[0]] as Strategy.Strategy
  return yield* new Failure.UsageError({
    message:
      found.length === 0
        ? `${path} exports no strategy. Write "export default Strategy.make({ … })", or the same with Quoting.make.`
        : `${path} exports several strategies (${found.join(", ")}). Make one of them the default export.`
  })
})

/** A reference strategy by its name, or the default or only strategy that a file exports. Nothing, for no flag. */
export const load = (
  nameOrPath: string | undefined
): Effect.Effect<Strategy.Strategy | undefined, Failure.UsageError> => {
  if (nameOrPath === undefined) return Effect.undefined
  if (Object.hasOwn(reference, nameOrPath)) return Effect.succeed(reference[nameOrPath])
  if (/[./\\]/.test(nameOrPath)) return fromFile(nameOrPath)
  return Effect.fail(
    new Failure.UsageError({
      message: `Unknown strategy "${nameOrPath}". Give ${Object.keys(reference).join(" or ")}, or a file such as ./mine.ts.`
    })
  )
}

/** The strategy that was named, or else the reference market maker that suits the venues. */
export const orSuiting = (
  named: Strategy.Strategy | undefined,
  venues: ReadonlyArray<VenueSpec.VenueSpec>
): Strategy.Strategy => named ?? MarketMaker.suiting(venues)

/** What a journal keeps of `--strategy`, so that `replay` finds the file again. */
export const metadataOf = (nameOrPath: string | undefined): { readonly strategyPath?: string } =>
  nameOrPath === undefined || Object.hasOwn(reference, nameOrPath) ? {} : { strategyPath: resolve(nameOrPath) }

/** The strategy that a journal's run had: the file where it was then, or the reference strategy of its name. */
export const ofJournal = ({
  metadata,
  setup
}: Journal.Header): Effect.Effect<Strategy.Strategy, Failure.UsageError> => {
  const ask = (why: string): Failure.UsageError =>
    new Failure.UsageError({ message: `${why} Give the file of "${setup.strategy}" with --strategy.` })
  if (Predicate.isString(metadata.strategyPath)) {
    return Effect.mapError(fromFile(metadata.strategyPath), ({ message }) => ask(message))
  }
  const found = Object.values(reference).find(({ name }) => name === setup.strategy)
  return found === undefined
    ? Effect.fail(ask("The journal does not say where its strategy is."))
    : Effect.succeed(found)
}
