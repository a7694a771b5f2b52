/**
 * Sees every step, on the Runtime's fiber, after its commands have left: for results that must miss nothing, such as a
 * CSV file. It holds up trading while it runs, so anything slow belongs on `Runtime.steps` instead.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type { Decision, Event, View } from "escapement/core"

/** Called after each step. Throwing fails the run. */
export type Observer = (event: Event.Event, decision: Decision.Decision, view: View.View) => void

/** The Runtime's observers. There are none by default. */
export const Observers = Context.Reference<ReadonlyArray<Observer>>("escapement/Observers", { defaultValue: () => [] })

/** Adds observers to those already provided. Stack two with `Layer.provide`: of two merged side by side, one wins. */
export const layer = (...observers: ReadonlyArray<Observer>): Layer.Layer<never> =>
  Layer.effect(
    Observers,
    Effect.map(Effect.service(Observers), (outer) => [...outer, ...observers])
  )
