/** Ctrl-C, SIGTERM and a closed terminal. By default they interrupt the command, which exits with status 130. */
import * as Effect from "effect/Effect"
import * as Latch from "effect/Latch"
import type * as Scope from "effect/Scope"

const signals = ["SIGINT", "SIGTERM", "SIGHUP"] as const

const claims: Array<Latch.Latch> = []

/** `npx` passes on a Ctrl-C that the terminal has already sent, so one press can arrive twice. */
const echoMs = 500
let latestAtMs = -Infinity

const onSignal = (): void => {
  if (performance.now() - latestAtMs < echoMs) return
  latestAtMs = performance.now()
  claims.at(-1)?.openUnsafe()
}

/**
 * Takes the signals for this scope alone, and gives an Effect that waits for the first. Later ones do nothing, so
 * that impatience cannot cut a cancel-all short.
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

/** Like `claim`, and the wait also ends after `seconds`, if given. */
export const claimFor = (seconds: number | undefined): typeof claim =>
  Effect.map(claim, (stopped) => (seconds === undefined ? stopped : Effect.race(stopped, Effect.sleep(seconds * 1000))))
