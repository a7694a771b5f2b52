/** A recording and the simulated venues, merged into one stream of events by the time at which we hear of them. */
import type { Event } from "escapement/core"
import type { Desk } from "./desk.ts"
import type { Timeline } from "./timeline.ts"

/**
 * Takes the next event up to `untilUs`, running the exchanges as far as that event and no further: a command that it
 * causes must not arrive in their past.
 */
export const next = (timeline: Timeline, desk: Desk, untilUs: number): Event.Event | undefined => {
  const { responses } = desk
  const { knownUs, receiveUs } = timeline
  const limitUs = Math.min(untilUs, receiveUs, knownUs)
  while (true) {
    const dueUs = Math.min(timeline.happenUs, desk.actionUs)
    if (dueUs > limitUs || dueUs > responses.firstUs || dueUs === Infinity) break
    if (timeline.happenUs === dueUs) timeline.happen()
    else desk.act()
  }
  if (responses.firstUs <= limitUs && responses.firstUs < Infinity) return responses.shift()
  return receiveUs === limitUs && receiveUs < Infinity ? timeline.receive() : undefined
}

/** A time before which `next` has nothing. Beyond what is known, the recording has to be read on. */
export const nextAtUs = (timeline: Timeline, desk: Desk): number =>
  Math.min(timeline.receiveUs, timeline.happenUs, timeline.knownUs + 1, desk.actionUs, desk.responses.firstUs)
