import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Core, Instrument, Settings, VenueSpec } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
import { Runtime } from "escapement/runtime"
import { Backtest, Synthetic } from "escapement/sim"
import { Invariants } from "escapement/testing"

const instruments = [
  Instrument.linear({ id: "X", tick: "1", lot: "1" }),
  ...Instrument.binary({ yes: "YES", no: "NO", lot: "1", sizeScale: 0 })
]

const order = (_tag: string, orderId: string, terms = {}) => ({
  _tag,
  venue: "venue",
  orderId,
  key: orderId,
  instrument: "X",
  side: "buy",
  price: 100,
  size: 6,
  ...terms
})
const place = (id, terms?) => order("New", id, terms)
const answer = (_tag: string, orderId: string, more = {}) => ({ _tag, orderId, ...more })
const fill = (id, terms?) => order("Fill", id, { tradeId: "t", fee: 0n, settled: true, ...terms })

/** Plays commands, events and notes to the checks, one step each, and gives the names of those that object. */
const objections = Effect.fnUntraced(function* (config, wire) {
  const { observer, violations } = yield* Invariants.make
  const view = { settings: yield* Settings.decode(Settings.Settings, config) }
  observer({ _tag: "Started", timeUs: 0, venues: [VenueSpec.make({ instruments })] }, { commands: [], notes: [] }, view)
  for (const message of wire.map((each) => ({ timeUs: 0, ...each }))) {
    const commands = ["New", "Replace", "Cancel"].includes(message._tag) ? [message] : []
    const notes = ["Halted", "Resumed"].includes(message._tag) ? [message] : []
    observer(commands.length + notes.length > 0 ? { _tag: "Signal", timeUs: 0 } : message, { commands, notes }, view)
  }
  return violations.map(({ check }) => check)
})

const limit = { risk: { maxPosition: 10 } }
const slow = { rateLimit: { perSecond: 4, burst: 1 } }
const yes = { instrument: "YES" }
const halt = { _tag: "Halted" }

/** A check, the settings, a wire that breaks it, and one that differs a little and does not. */
const cases = {
  "a cancel before the acknowledgement": [
    "inflight",
    {},
    [place("a"), order("Cancel", "a")],
    [place("a"), answer("Accepted", "a"), order("Cancel", "a")]
  ],
  "a second order on a key": [
    "key",
    {},
    [place("a"), place("b", { key: "a" })],
    [place("a"), fill("a"), place("b", { key: "a" })]
  ],
  "a command a microsecond early": [
    "rate",
    slow,
    [place("a"), place("b", { timeUs: 249_999 })],
    [place("a"), place("b", { timeUs: 250_000 })]
  ],
  "a worst case one over the limit": [
    "limit",
    limit,
    [place("a"), place("b", { size: 5 })],
    [place("a"), place("b", { size: 4 })]
  ],
  "forgetting a fill that is still owed": [
    "limit",
    limit,
    [place("a"), answer("Cancelled", "a", { filled: 5 }), place("b")],
    [place("a"), answer("Cancelled", "a", { filled: 4 }), place("b")]
  ],
  "selling NO on top of buying YES": [
    "limit",
    limit,
    [
      place("a", { instrument: "NO" }),
      fill("a", { instrument: "NO" }),
      place("b", { ...yes, size: 11 }),
      place("c", { instrument: "NO", side: "sell" })
    ],
    [
      place("a", { instrument: "NO" }),
      fill("a", { instrument: "NO" }),
      place("b", { ...yes, size: 10 }),
      place("c", { instrument: "NO", side: "sell" })
    ]
  ],
  "selling what has not settled": [
    "limit",
    {},
    [place("a", yes), fill("a", { ...yes, settled: false }), place("b", { ...yes, side: "sell" })],
    [place("a", yes), fill("a", yes), place("b", { ...yes, side: "sell" })]
  ],
  "too large an order": ["limit", { risk: { maxOrderSize: 6 } }, [place("a", { size: 7 })], [place("a")]],
  "too dear an order": ["limit", { risk: { maxOrderNotional: 600 } }, [place("a", { price: 101 })], [place("a")]],
  "too many orders": [
    "limit",
    { risk: { maxOpenOrders: 1 } },
    [place("a"), place("b")],
    [place("a"), answer("Rejected", "a"), place("b")]
  ],
  "an order during a halt": ["halt", {}, [halt, place("a")], [halt, { _tag: "Resumed" }, place("a")]],
  "resuming with a live order": [
    "orphan",
    {},
    [place("a"), halt, { _tag: "Resumed" }],
    [place("a"), halt, answer("Cancelled", "a"), { _tag: "Resumed" }]
  ]
}

describe("the checks object to", () => {
  for (const [name, [check, config, bad, good]] of Object.entries(cases)) {
    it.effect(name, () =>
      Effect.gen(function* () {
        expect(yield* objections(config, bad)).toEqual([check])
        expect(yield* objections(config, good)).toEqual([])
      })
    )
  }
})

it.live("the layer lets a sound run be, and fails another at its first violation", () =>
  Effect.gen(function* () {
    const run = (wrap) =>
      Effect.provide(
        Runtime.run,
        Runtime.layer.pipe(
          Layer.provide([
            Layer.effect(Core.Core, Effect.map(Core.make({ strategy: MarketMaker.linear }), wrap)),
            Invariants.layer
          ]),
          Layer.provideMerge(Backtest.layer(Synthetic.linear({ durationMs: 5000 })))
        )
      )
    const stuttering = (core) => ({
      ...core,
      step: (event) => {
        const decision = core.step(event)
        return { ...decision, commands: [...decision.commands, ...decision.commands] }
      }
    })
    expect((yield* run((core) => core)).commands).toBeGreaterThan(0)
    expect(yield* Effect.flip(run(stuttering))).toMatchObject({
      _tag: "StepError",
      message: expect.stringMatching(/placed twice/)
    })
  })
)
