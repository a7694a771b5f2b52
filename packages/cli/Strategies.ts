/** What `--strategy NAME|PATH` names. */
import * as Effect from "effect/Effect"
import { stat } from "node:fs/promises"
import { Strategy, type VenueSpec } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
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
