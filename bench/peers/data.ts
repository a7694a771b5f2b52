/** The rows that all three engines get: one instrument's book levels and trades, from one lap of a recording. */
import { writeFile } from "node:fs/promises"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { type Event, type Instrument, VenueSpec } from "escapement/core"
import { Recording } from "escapement/data"

type Message = Event.Book | Event.Trade

/** One pass through the recording, which opens with a snapshot and so can be repeated. */
export interface Lap {
  readonly instrument: Instrument.Instrument
  readonly messages: ReadonlyArray<Message>
  readonly rows: number
  /** From the start of one lap to the start of the next. */
  readonly lengthUs: number
  /** The longest time from the exchange's stamp to ours. */
  readonly maxDelayUs: number
}

const rowsOf = (message: Message): number => (message._tag === "Trade" ? 1 : message.levels.end - message.levels.start)

/**
 * Keeps what hftbacktest's own converter keeps, and mends the clocks as it does: receive times move by one constant,
 * until no message arrives before it was sent.
 */
export const lapOf = Effect.fnUntraced(function* (recording: Recording.Recording) {
  const instrument = recording.venues.flatMap((venue) => venue.instruments).find(({ binary }) => binary === undefined)
  const all = yield* recording.events.pipe(
    Stream.filter(
      (event): event is Message =>
        (event._tag === "Book" || (event._tag === "Trade" && !event.offBook)) && event.instrument === instrument?.id
    ),
    Stream.dropWhile((message) => message._tag !== "Book" || !message.snapshot),
    Stream.runCollect
  )
  if (instrument === undefined || all.length === 0) {
    const message = `${recording.label} has no book snapshot of a linear instrument`
    return yield* new Recording.DataError({ message })
  }
  const shiftUs = all.reduce((most, { exchangeTimeUs, timeUs }) => Math.max(most, exchangeTimeUs - timeUs), 0)
  let bookUs = 0
  const messages = all.map((message): Message => {
    const timeUs = message.timeUs + shiftUs
    const stampUs = message.exchangeTimeUs || timeUs
    // hftbacktest sorts by exchange time, which must not reorder the book's updates.
    if (message._tag === "Book") bookUs = Math.max(bookUs, stampUs)
    return { ...message, timeUs, exchangeTimeUs: message._tag === "Book" ? bookUs : stampUs }
  })
  const maxDelayUs = messages.reduce((most, { exchangeTimeUs, timeUs }) => Math.max(most, timeUs - exchangeTimeUs), 0)
  return {
    instrument,
    messages,
    rows: messages.reduce((rows, message) => rows + rowsOf(message), 0),
    lengthUs: messages.at(-1)!.timeUs - messages[0].timeUs + maxDelayUs + 1000,
    maxDelayUs
  } satisfies Lap
})

/** The laps as a recording, at a venue without rate limits, since the peers have none. */
export const repeated = (lap: Lap, laps: number): Recording.Recording =>
  Recording.fromEvents({
    venues: [VenueSpec.make({ instruments: [lap.instrument] })],
    events: function* () {
      for (let offsetUs = 0; offsetUs < laps * lap.lengthUs; offsetUs += lap.lengthUs) {
        for (const message of lap.messages) {
          yield { ...message, timeUs: message.timeUs + offsetUs, exchangeTimeUs: message.exchangeTimeUs + offsetUs }
        }
      }
    }
  })

/** Writes a lap for the peers' converters, as the float64 rows that `job.py` describes. */
export const writeRows = ({ messages, rows }: Lap, path: string): Promise<void> => {
  const table = new Float64Array(7 * rows)
  let at = 0
  for (const [index, message] of messages.entries()) {
    const add = (kind: number, side: number, price: number, size: number): void => {
      table.set([index, kind, side, message.exchangeTimeUs, message.timeUs, price, size], 7 * at++)
    }
    if (message._tag === "Trade") add(2, message.side === "buy" ? 1 : -1, message.price, message.size)
    else {
      const { end, prices, sizes, split, start } = message.levels
      for (let row = start; row < end; row++)
        add(Number(message.snapshot), row < split ? 1 : -1, prices[row], sizes[row])
    }
  }
  return writeFile(path, table)
}
