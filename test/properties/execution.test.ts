import { beforeAll, describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { erratic, fickle } from "./adversary.ts"
import { day, isForbidden, maxPosition } from "./day.ts"
import { silentAtUs } from "./hostile.ts"

const seeds = Array.from({ length: Number(process.env.ESCAPEMENT_SEEDS ?? 40) }, (_, index) => index + 1)
const kindOf = (seed: number) => (seed % 4 === 0 ? "binary" : "linear")

let raw = []
let quoted = []

beforeAll(async () => {
  raw = await Effect.runPromise(Effect.forEach(seeds, (seed) => day(seed, erratic, kindOf(seed))))
  quoted = await Effect.runPromise(Effect.forEach(seeds, (seed) => day(seed, fickle, seed % 4 ? "binary" : "linear")))
})

/** `find` gives a day's counterexamples. A failure shows the first of each seed. */
const never = (find, days = [...raw, ...quoted]) =>
  expect(
    days.flatMap((each) =>
      find(each)
        .slice(0, 1)
        .map((example) => ({ seed: each.seed, example }))
    )
  ).toEqual([])

const commandsOf = ({ steps }) => steps.flatMap(({ commands }) => commands)
const notesOf = ({ steps }) => steps.flatMap(({ notes }) => notes)

/** Whether an order's fill raises the position, which on a binary market is YES minus NO. */
const isLong = ({ instrument, side }) => (side === "buy") !== (instrument === "NO")

describe("whatever the strategy wants and however the venue answers", () => {
  it("a key has at most one queued command", () =>
    never(({ steps }) => steps.filter(({ queue }) => new Set(queue.map(({ key }) => key)).size < queue.length)))

  it("a key has at most one inflight command, and every other invariant holds", () =>
    never(({ violations }) => violations))

  it("no denied intent is sent", () =>
    never((each) => {
      const notes = notesOf(each)
      const denied = new Set(notes.filter(({ _tag }) => _tag === "Denied").map(({ intent }) => intent))
      const placed = commandsOf(each).filter(({ _tag }) => _tag === "New" || _tag === "Replace")
      return [
        ...notes.filter(({ _tag, intent }) => _tag === "Sent" && denied.has(intent)),
        ...placed.filter(({ price }) => isForbidden(price) || price % each.spec.instruments[0].tick !== 0)
      ]
    }))

  it("no span of time holds more commands than a bucket's capacity and refill allow", () =>
    never((each) =>
      each.spec.buckets.flatMap(({ capacity, cost, periodMs, refill }) => {
        const costs = { New: cost.new, Replace: cost.replace, Cancel: cost.cancel, CancelAll: cost.cancelAll }
        const charged = commandsOf(each).filter(({ _tag }) => costs[_tag] > 0)
        return charged.filter((last, end) => {
          let spent = 0
          for (let start = end; start >= 0 && last._tag !== "CancelAll"; start--) {
            spent += costs[charged[start]._tag]
            if ((spent - capacity) * periodMs * 1000 > (last.timeUs - charged[start].timeUs) * refill) return true
          }
          return false
        })
      })
    ))

  it("allowed work is never stranded in a silent market", () =>
    never(({ steps }) => [
      ...steps.filter(({ obligation, queue }) => queue.length > 0 && obligation === undefined),
      ...steps.at(-1).queue
    ]))

  it("an idle Core causes no control-time event", () =>
    never(({ steps }) => {
      // Nothing is timed for longer than a cancel, so after that long without an intent or an answer, nothing waits.
      let activeAtUs = silentAtUs
      return steps.filter(({ commands, event, notes }) => {
        const isIdle = event._tag === "ControlTime" && commands.length + notes.length === 0
        if (!isIdle) activeAtUs = Math.max(activeAtUs, event.timeUs)
        return event.timeUs > activeAtUs + 5_000_000
      })
    }))

  it("once the strategy has fallen quiet and all is answered, no obligation is left", () =>
    never(({ steps }) => steps.filter(({ event, obligation }) => event.timeUs > 45_000_000 && obligation), raw))

  it("a control-time event for rate capacity always sends something", () =>
    never(({ steps }) =>
      steps.filter(({ commands, event }) => event.obligation?.reason._tag === "RateCapacity" && commands.length === 0)
    ))

  it("no key ever has two orders at the venue", () =>
    never(({ moments }) =>
      moments.filter(({ resting }) => new Set(resting.map(({ key }) => key)).size < resting.length)
    ))

  it("no leg ever has two live orders, in whichever token", () =>
    never(({ moments }) => moments.filter(({ resting }) => new Set(resting.map(isLong)).size < resting.length), quoted))

  it("after a halt and enough time nothing rests at the venue, nor when trading resumes", () =>
    never(({ halts, steps }) => [
      ...(halts ? steps.at(-1).resting : []),
      ...steps.filter(({ notes, resting }) => resting.length > 0 && notes.some(({ _tag }) => _tag === "Resumed"))
    ]))

  it("the position limit holds if everything outstanding fills", () =>
    never((each) => each.moments.filter((moment) => worstOf(each, moment) > maxPosition)))
})

const worstOf = ({ spec }, { positions, resting }) => {
  const net = (positions.X ?? positions.YES) - (positions.NO ?? 0)
  const open = (long) =>
    resting.reduce((sum, order) => sum + (isLong(order) === long ? order.size - order.filled : 0), 0)
  return Math.max(net + open(true), open(false) - net) / 10 ** spec.instruments[0].sizeScale
}

it("the seeds reach the rare branches", () => {
  const reached = new Set<string>()
  for (const each of [...raw, ...quoted]) {
    const heard = new Set<string>()
    let halted = false
    for (const { commands, event, notes } of each.steps) {
      const after = (tag) => heard.has(`${tag} ${event.orderId}`)
      if (event._tag === "Fill" && !after("Accepted")) reached.add("a fill before its acknowledgement")
      if (event._tag === "Fill" && after("Cancelled")) reached.add("a fill after its cancel")
      if (event._tag === "Fill" && notes.length === 0) reached.add("a repeated fill")
      if (event._tag === "Account" && notes.some(({ _tag }) => _tag === "Booked")) reached.add("a fill found by asking")
      if (event._tag === "Accepted" && halted && commands.length > 0)
        reached.add(`${commands[0]._tag} after a late ack`)
      if (event._tag === "RequestFailed") reached.add(`${event.request} ${event.outcome}`)
      if (event._tag === "ControlTime")
        reached.add(`due ${event.obligation.reason.request ?? event.obligation.reason._tag}`)
      if (event._tag === "ControlTime" && event.timeUs > silentAtUs && notes.some(({ _tag }) => _tag === "Sent")) {
        reached.add("work sent in silence")
      }
      heard.add(`${event._tag} ${event.orderId}`)
      for (const note of notes) {
        if (note._tag === "Halted" || note._tag === "Resumed") halted = note._tag === "Halted"
        if (note._tag === "Denied") reached.add(`denied by ${note.rule}`)
        if (note._tag === "Closed") reached.add(`closed as ${note.why}`)
        if (note._tag === "Absorbed") reached.add(`${note.by._tag} absorbs ${note.intent._tag}`)
        if (note._tag === "Queued" && note.superseded)
          reached.add(`${note.intent._tag} supersedes ${note.superseded._tag}`)
        if (note._tag === "Sent") for (const wait of note.waitedFor) reached.add(`waited for ${wait}`)
      }
    }
    if (each.moments.some((moment) => worstOf(each, moment) === maxPosition)) reached.add("the worst case at the limit")
    if (quoted.includes(each)) for (const { instrument, side } of commandsOf(each)) reached.add(`${side} ${instrument}`)
  }

  const wanted = [
    ["a fill before its acknowledgement", "a fill after its cancel", "a repeated fill", "a fill found by asking"],
    ["Cancel after a late ack", "CancelAll after a late ack", "work sent in silence", "the worst case at the limit"],
    ["cancel notFound", "cancel refused", "replace notFound", "replace refused"],
    ["new", "replace", "cancel", "cancelAll", "RateCapacity", "CooldownEnd", "StrategyWake"].map((why) => `due ${why}`),
    ["superstition", "tick", "maxPosition", "holding", "halt"].map((rule) => `denied by ${rule}`),
    ["nothingToCancel", "orderEnded", "keyInUse", "nothingLeft", "halted"].map((why) => `closed as ${why}`),
    ["inflight", "cancelling", "rate"].map((wait) => `waited for ${wait}`),
    ["New supersedes New", "Replace supersedes New", "Cancel supersedes New"],
    ["Replace absorbs New", "Replace supersedes Replace", "Cancel supersedes Replace"],
    ["Cancel absorbs New", "Cancel absorbs Replace", "Cancel absorbs Cancel"],
    ["buy YES", "sell YES", "buy NO", "sell NO"]
  ]
  expect(wanted.flat().filter((branch) => !reached.has(branch))).toEqual([])
})
