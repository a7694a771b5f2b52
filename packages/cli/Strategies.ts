/** What `--strategy NAME|PATH` names. */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import { resolve } from "node:path"
import { Source } from "#sweep/internal"
import type { Strategy, VenueSpec } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
import type { Journal } from "escapement/runtime"
import * as Failure from "./Failure.ts"

const isReference = (name: string): boolean => Object.hasOwn(MarketMaker.byName, name)

const named = (nameOrPath: string): Effect.Effect<Strategy.Strategy, Failure.UsageError> =>
  Effect.tryPromise({
    try: async () => {
      if (isReference(nameOrPath)) return MarketMaker.byName[nameOrPath]
      if (/[./\\]/.test(nameOrPath)) return Source.load(await Source.find(nameOrPath))
      const names = Object.keys(MarketMaker.byName).join(" or ")
      throw new Error(`Unknown strategy "${nameOrPath}". Give ${names}, or a file such as ./mine.ts.`)
    },
    catch: (error) => new Failure.UsageError({ message: Failure.messageOf(error) })
  })

/** A reference strategy by its name, or the default or only strategy that a file exports. Nothing, for no flag. */
export const load = (
  nameOrPath: string | undefined
): Effect.Effect<Strategy.Strategy | undefined, Failure.UsageError> =>
  nameOrPath === undefined ? Effect.undefined : named(nameOrPath)

/** The strategy that was named, or else the reference market maker that suits the venues. */
export const orSuiting = (
  chosen: Strategy.Strategy | undefined,
  venues: ReadonlyArray<VenueSpec.VenueSpec>
): Strategy.Strategy => chosen ?? MarketMaker.suiting(venues)

/** What a journal keeps of `--strategy`, so that `replay` finds the file again. */
export const metadataOf = (nameOrPath: string | undefined): { readonly strategyPath?: string } =>
  nameOrPath === undefined || isReference(nameOrPath) ? {} : { strategyPath: resolve(nameOrPath) }

/** The strategy that a journal's run had: the file where it was then, or the reference strategy of its name. */
export const ofJournal = ({
  metadata,
  setup
}: Journal.Header): Effect.Effect<Strategy.Strategy, Failure.UsageError> => {
  const ask = (why: string): Failure.UsageError =>
    new Failure.UsageError({ message: `${why} Give the file of "${setup.strategy}" with --strategy.` })
  if (Predicate.isString(metadata.strategyPath)) {
    return Effect.mapError(named(metadata.strategyPath), ({ message }) => ask(message))
  }
  const found = Object.values<Strategy.Strategy>(MarketMaker.byName).find(({ name }) => name === setup.strategy)
  return found === undefined
    ? Effect.fail(ask("The journal does not say where its strategy is."))
    : Effect.succeed(found)
}
