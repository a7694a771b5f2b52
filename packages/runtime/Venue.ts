/**
 * The Venue contract: where events come from and commands go.
 *
 * Its synchronous side never blocks, so the Runtime can step through thousands of events without an Effect. Most
 * adapters need only `fromStream`.
 */
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import type { Command, Event, VenueSpec } from "escapement/core"

/** The venue cannot go on. Trouble that may pass is a `FeedDown` or `RequestFailed` event instead. */
export class VenueError extends Schema.TaggedError<VenueError>()("VenueError", {
  message: Schema.String,
  cause: Schema.optionalKey(Schema.Defect())
}) {}

/** The Venue service. One service may stand for several venues. */
export class Venue extends Context.Service<
  Venue,
  {
    readonly specs: ReadonlyArray<VenueSpec.VenueSpec>
    /** Takes the next event with a time up to `untilUs`. Among equal times, execution events come first. */
    next(untilUs: number): Event.Event | undefined
    /**
     * A time before which `next` has nothing, as far as is known now; Infinity if only news from outside can bring
     * anything. If `next(t)` gave nothing and this is still at most `t`, the venue is loading: the Runtime then lets no
     * time pass until `wait` completes.
     */
    nextAtUs(): number
    /** True once the market data has run out and all of it has been taken. Answers to commands may still follow. */
    ended(): boolean
    /** Hands over commands, in order. It must not block or throw; every outcome comes back as an event. */
    send(commands: ReadonlyArray<Command.Command>): void
    /** Completes when there is news since the last `next`: an event, loaded data, or the end. It may be interrupted. */
    readonly wait: Effect.Effect<void, VenueError>
    /**
     * Given by a venue that moves the Clock itself, as a backtest does. The Runtime runs it in place of sleeping, once
     * it has stepped through all that is due, and never interrupts it to take a signal.
     */
    readonly advance?: Effect.Effect<void, VenueError> | undefined
  }
>()("escapement/Venue") {}
