/** Effect's Clock in the runtime's unit: integer microseconds since the epoch. */
import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"

/** `TestClock` keeps float milliseconds, so flooring its nanoseconds would be off by one half the time. */
const read = (clock: Clock.Clock): number => Math.round(clock.currentTimeMillisUnsafe() * 1000)

/** The Clock's time. */
export const nowUs: Effect.Effect<number> = Clock.clockWith((clock) => Effect.sync(() => read(clock)))

/** A synchronous reader of a Clock, which holds still when the wall clock is set back. */
export const reader = (clock: Clock.Clock): (() => number) => {
  let latestUs = 0
  return () => (latestUs = Math.max(latestUs, read(clock)))
}

/**
 * Sleeps until the Clock reads `timeUs`. It aims a quarter of a microsecond early, which reads the same, so that a
 * `TestClock` moved to that time wakes it however the floats round.
 */
export const sleepUntil = (timeUs: number): Effect.Effect<void> =>
  Clock.clockWith((clock) =>
    read(clock) >= timeUs
      ? Effect.void
      : clock.sleep(Duration.millis(timeUs / 1000 - clock.currentTimeMillisUnsafe() - 0.00025))
  )
