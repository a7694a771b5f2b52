/** Recorded market data, as a stream of events that a backtest can run on. */
import * as Schema from "effect/Schema"
import type * as Stream from "effect/Stream"
import type { Event, VenueSpec } from "escapement/core"

/** Input cannot be read. The message names the file, the line and the cause. */
export class DataError extends Schema.TaggedError<DataError>()("DataError", {
  message: Schema.String,
  file: Schema.optionalKey(Schema.String),
  line: Schema.optionalKey(Schema.Int)
}) {}

/** An event that a recording can hold. */
export type Recorded = Event.Market | Event.Listed | Event.FeedDown | Event.FeedUp

/** A recording. */
export interface Recording {
  /** Says what it is, for people. */
  readonly label: string
  readonly synthetic: boolean
  /** Its venues, with the instruments known at the start. */
  readonly venues: ReadonlyArray<VenueSpec.VenueSpec>
  /** In the order received, with times that never go back, as the recorder stamped them. Each run reads afresh. */
  readonly events: Stream.Stream<Recorded, DataError>
  /** The share that the latest run of `events` has read, from 0 to 1. */
  progress(): number
}
