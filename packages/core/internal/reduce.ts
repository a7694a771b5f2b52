/** Reduce: what an event does to the state, before the strategy is asked. */
import type * as Event from "../Event.ts"
import * as Instrument from "../Instrument.ts"
import { onFundingPaid, positionChanged, value, valueByTrade } from "./accounts.ts"
import type { Timer } from "./agenda.ts"
import { onAnswer } from "./answers.ts"
import { onFill, onSettlement } from "./fills.ts"
import { list, onStarted } from "./listing.ts"
import type { MarketState } from "./market.ts"
import { OrderState } from "./order.ts"
import { forget } from "./orders.ts"
import { validate } from "./queue.ts"
import * as Safety from "./safety.ts"
import type { State } from "./state.ts"
import { onAccount } from "./statements.ts"
import type { VenueState } from "./venue.ts"

export const reduce = (state: State, event: Event.Event): void => {
  state.events++
  if (event._tag === "Started") {
    state.nowUs = Math.max(state.nowUs, event.timeUs)
    state.tell(event)
    onStarted(state, event)
  } else {
    if (state.runId === undefined) throw new Error(`the first event must be Started, not ${event._tag}`)
    passTime(state, event.timeUs)
    apply(state, event)
  }
  validate(state)
}

const passTime = (state: State, timeUs: number): void => {
  const elapsedUs = timeUs - state.nowUs
  if (!(elapsedUs > 0)) return
  if (state.halt !== undefined) state.halt.count.haltedUs += elapsedUs
  else if (state.liveOrders > 0) state.tally.quotingUs += elapsedUs
  state.nowUs = timeUs
  // A halt may mean that news is being missed, and no order is placed during one.
  if (timeUs >= state.forgetAtUs && state.halt === undefined) forget(state)
}

const apply = (state: State, event: Exclude<Event.Event, Event.Started>): void => {
  switch (event._tag) {
    case "Book":
    case "Trade":
    case "Ticker":
    case "Mark":
    case "Funding":
    case "Liquidation":
    case "OpenInterest":
    case "TickChange":
    case "Resolution":
      return onMarket(state, event)
    case "Fill":
      return onFill(state, event)
    case "FillSettled":
    case "FillReversed":
      if (onSettlement(state, event, event._tag === "FillSettled" ? "settled" : "reversed")) state.tell(event)
      return
    case "FundingPaid":
      if (onFundingPaid(state, event)) state.tell(event)
      return
    case "BatchEnd":
      return onBatchEnd(state, event)
  }
  state.tell(event)
  switch (event._tag) {
    case "Accepted":
    case "Rejected":
    case "Amended":
    case "Cancelled":
    case "RequestFailed":
      return onAnswer(state, event)
    case "ControlTime":
      return onControlTime(state)
    case "RateLimited":
      return state.venue(event.venue)?.limiter.pause(state.nowUs + event.retryAfterUs)
    case "Account":
      return onAccount(state, event)
    case "Listed":
      return event.instruments.forEach((instrument) => list(state, instrument))
    case "FeedDown":
    case "FeedUp":
      return onFeed(state, event)
    case "Halt":
      return Safety.latch(state, "Operator", event.reason)
    case "Resume":
      return Safety.resume(state)
    case "Stopped":
      return Safety.stop(state)
    case "Signal":
      return
    default:
      throw new Error(`${(event satisfies never as Event.Event)._tag} is no kind of event`)
  }
}

const onMarket = (state: State, event: Event.Market): void => {
  const market = state.market(event.instrument)
  if (market === undefined || market.instrument.binary?.outcome === "no") {
    const why = market === undefined ? "is not listed" : "is a NO token, whose market is told in YES prices"
    return state.anomaly("unknownInstrument", `${event._tag} of ${event.instrument}, which ${why}`)
  }
  Safety.heard(state, market.venue.feedTimer, market.venue.staleAfterUs)
  if (market.payout === undefined) Safety.heard(state, market.feedTimer, state.instrumentStaleAfterUs)
  const batched = state.settings.ingest.windowMs !== undefined
  if (batched && event._tag !== "TickChange" && event._tag !== "Resolution") state.batch.push(event)
  else state.tell(event)

  switch (event._tag) {
    case "Book":
      return onDepth(state, market, event)
    case "Trade":
      market.lastTrade = event
      if (!event.offBook) valueByTrade(state, market, event.price)
      return
    case "Ticker":
      market.ticker = event
      if (!market.depth.hasDepth) onDepth(state, market, event)
      return
    case "Mark":
      market.mark = event
      return
    case "Funding":
      market.funding = event
      return
    case "Liquidation":
      market.lastLiquidation = event
      return
    case "OpenInterest":
      market.openInterest = event
      return
    case "TickChange":
      market.tick = event.tick
      if (market.complement !== undefined) market.complement.tick = event.tick
      return
    case "Resolution":
      return onResolution(state, market, event)
  }
}

const onDepth = (state: State, market: MarketState, event: Event.Book | Event.Ticker): void => {
  market.depth.apply(event)
  const { mid } = market.depth
  if (mid === undefined) return
  market.hasMid = true
  if (mid !== market.valuation) value(state, market, mid)
}

const onResolution = (state: State, yes: MarketState, { payout }: Event.Resolution): void => {
  if (yes.payout !== undefined) return
  value(state, yes, payout)
  yes.payout = payout
  positionChanged(state, yes)
  if (yes.complement !== undefined) {
    yes.complement.payout = Instrument.mirror(yes.instrument, payout)
    positionChanged(state, yes.complement)
  }
  state.agenda.feeds.remove(yes.feedTimer)
  Safety.lift(state, yes.feedTimer.key)
}

const usualBatch = 1000

/** The strategy is asked once for a batch: about all of it, or else about the last event of a kind that it wants. */
const onBatchEnd = (state: State, event: Event.BatchEnd): void => {
  const events = state.batch
  state.batch = []
  if (event.unstamped)
    state.anomaly("missingExchangeTime", `${event.unstamped} events of ${event.instrument} had no exchange time`)
  if (events.length > usualBatch)
    state.anomaly("oversizedBatch", `${event.instrument} had ${events.length} events in one tick`)
  if (events.length === 0) return
  const input = state.wants.has("Batch")
    ? ({ _tag: "Batch", instrument: event.instrument, events } as const)
    : events.findLast(({ _tag }) => state.wants.has(_tag))
  state.tell(input ?? event)
}

const onFeed = (state: State, event: Event.FeedDown | Event.FeedUp): void => {
  const name = [event.venue, event.feed, event.instrument].filter((part) => part !== undefined).join(" ")
  if (event._tag === "FeedDown") return Safety.raise(state, `feed:${name}`, "FeedDown", `${name}: ${event.reason}`)
  Safety.lift(state, `feed:${name}`)
  const venue = state.venue(event.venue)
  if (event.feed === "account" && venue?.spec.trades === true) Safety.reconnected(state, venue)
}

/** Deals with everything that is due, so that the next obligation lies strictly later. */
const onControlTime = (state: State): void => {
  const { agenda, nowUs } = state
  agenda.firedUs = nowUs
  for (let timer = agenda.first(state.exposed); timer !== undefined; timer = agenda.first(state.exposed)) {
    if (timer.dueAtUs > nowUs) return
    if (timer.reason._tag === "StaleFeed") Safety.checkFeeds(state)
    else {
      agenda.disarm(timer)
      expire(state, timer)
    }
  }
}

/** The end of a cooldown and the return of rate capacity need nothing here: later stages read the time. */
const expire = (state: State, { owner, reason }: Timer): void => {
  if (reason._tag === "StrategyWake") return state.tell({ _tag: "Wake" })
  if (reason._tag !== "RequestTimeout") return
  if (!(owner instanceof OrderState)) return Safety.sweepAgain(state, owner as VenueState)
  const what = owner.inflight === undefined ? "no word of its last fills" : `no answer to its ${reason.request} request`
  Safety.doubt(state, owner, `order ${owner.id} had ${what}`)
}
