/** Finds the place in a user's file at which their strategy threw. The Core keeps only the error's text. */
import * as Effect from "effect/Effect"
import type { Strategy } from "escapement/core"
import { Source } from "#sweep/internal"

/** The same strategy, and the place of its first throw, if it has thrown in a file of the user's. */
export const watch = (
  strategy: Strategy.Strategy,
  path: string
): { readonly strategy: Strategy.Strategy; readonly place: Effect.Effect<string | undefined> } => {
  let first: unknown
  const step: Strategy.Strategy["step"] = (state, input, view, params) => {
    try {
      return strategy.step(state, input, view, params)
    } catch (error) {
      first ??= error
      throw error
    }
  }
  return { strategy: { ...strategy, step }, place: Effect.promise(() => Source.placeOf(path, first)) }
}
