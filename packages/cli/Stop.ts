/** Ctrl-C, SIGTERM and a closed terminal. By default they interrupt the command, which exits with status 130. */
import * as Effect from "effect/Effect"
import * as Latch from "effect/Latch"
import type * as Scope from "effect/Scope"

const signals = ["SIGINT", "SIGTERM", "SIGHUP"] as const

const claims: Array<Latch.Latch> = []

const onSignal = (): void => void claims.at(-1)?.openUnsafe()

/**
 * Takes the signals for this scope alone, and gives an Effect that waits for the first. Later ones do nothing: `npx`
 * passes on a Ctrl-C that the terminal has already sent, and that must not cut a cancel-all short.
 */
export const claim: Effect.Effect<Effect.Effect<void>, never, Scope.Scope> = Effect.acquireRelease(
  Effect.sync(() => {
    const latch = Latch.makeUnsafe()
    if (claims.push(latch) === 1) for (const signal of signals) process.on(signal, onSignal)
    return latch
  }),
  (latch) =>
    Effect.sync(() => {
      claims.splice(claims.indexOf(latch), 1)
      if (claims.length === 0) for (const signal of signals) process.off(signal, onSignal)
    })
).pipe(Effect.map((latch) => latch.await))
