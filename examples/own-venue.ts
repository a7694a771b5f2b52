/** A Venue of one's own, from a Stream of events and a function that sends. Its market is synthetic. */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Schedule from "effect/Schedule"
import * as Stream from "effect/Stream"
import { type Command, Instrument, Price, Size, VenueSpec } from "escapement/core"
import { Venue } from "escapement/runtime"

const instrument = Instrument.linear({ id: "TOY", tick: "0.01", lot: "0.01" })

const ticker = (count: number): Venue.Arriving => ({
  _tag: "Ticker",
  exchangeTimeUs: 0,
  instrument: instrument.id,
  bid: Price.parse(instrument, `99.9${count % 3}`),
  bidSize: Size.parse(instrument, "10"),
  ask: Price.parse(instrument, `100.0${count % 3}`),
  askSize: Size.parse(instrument, "10")
})

/** Ticks ten times a second for a second. It takes every order, and never fills one. */
export const ToyVenue: Layer.Layer<Venue.Venue> = Layer.effect(
  Venue.Venue,
  Effect.suspend(() => {
    const open = new Map<string, Command.New | Command.Replace>()
    const cancel = (orderId: string): Venue.Arriving => {
      open.delete(orderId)
      return { _tag: "Cancelled", orderId, filled: Size.zero }
    }

    const answer = (command: Command.Command): ReadonlyArray<Venue.Arriving> => {
      switch (command._tag) {
        case "New":
          open.set(command.orderId, command)
          return [{ _tag: "Accepted", orderId: command.orderId }]
        case "Replace": {
          const { orderId, price, requestId, size } = command
          open.set(orderId, command)
          return [{ _tag: "Amended", orderId, requestId, price, size }]
        }
        case "Cancel":
          return [cancel(command.orderId)]
        case "CancelAll":
          return [...open.keys()].map(cancel)
        case "Reconcile": {
          const { timeUs: answers, venue } = command
          return [{ _tag: "Account", venue, answers, openOrders: [...open.values()], fills: [], positions: [] }]
        }
      }
    }

    return Venue.fromStream({
      spec: VenueSpec.make({ name: "toy", instruments: [instrument] }),
      events: Stream.fromSchedule(Schedule.spaced("100 millis")).pipe(Stream.take(10), Stream.map(ticker)),
      send: (command) => Effect.sync(() => answer(command))
    })
  })
)
