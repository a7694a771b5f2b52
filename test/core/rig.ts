/** A Runtime on the scripted venue, with a strategy that does what the test tells it. */
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Schema from "effect/Schema"
import * as TestClock from "effect/testing/TestClock"
import { Core, Instrument, Intent, Money, Price, Signal, Size, Strategy } from "escapement/core"
import { Observer, Runtime } from "escapement/runtime"
import { ScriptedVenue } from "escapement/testing"

export const TEST = Instrument.linear({ id: "TEST", tick: "0.01", lot: "0.01" })
export const [YES, NO] = Instrument.binary({ yes: "YES", no: "NO" })

export const terms = (price, size, of = TEST) => ({
  price: Price.parse(of, `${price}`),
  size: Size.parse(of, `${size}`)
})

const place =
  (side) =>
  (key, price, size, { of = TEST, ...rest } = {}) =>
    Intent.place({ key, instrument: of.id, side, ...terms(price, size, of), ...rest })

export const buy = place("buy")
export const sell = place("sell")
export const replace = (key, price, size, of = TEST) => Intent.replace({ key, ...terms(price, size, of) })
export const cancel = Intent.cancel

export const Say = Signal.make("say", Schema.Json)

export const micros = (us) => Duration.nanos(BigInt(us) * 1000n)

/** One command as a line, such as "New a 100 2". */
const brief = (command) =>
  command._tag === "New" || command._tag === "Replace"
    ? `${command._tag} ${command.key} ${command.price} ${command.size}`
    : command._tag === "Cancel"
      ? `Cancel ${command.key}`
      : command._tag

const puppet = (heard, wants) =>
  Strategy.make({
    name: "puppet",
    wants: ["Signal", "Wake", "Denied", "Rejected", "Fill", "Halted", "Resumed", ...wants],
    step: (_, input) => {
      const said = Say.read(input)
      if (said === undefined) return void heard.push(input)
      if (said.throws) throw new Error(said.throws)
      return said
    }
  })

/** Starts a run. `wrap` may replace the Core, and `layer` adds rules or a journal. */
export const rig = Effect.fnUntraced(function* (options = {}) {
  const { config, layer = Layer.empty, params, venue = {}, others = [], wants = [], wrap = (core) => core } = options
  const heard = []
  const steps = []
  const strategy = options.strategy ?? puppet(heard, wants)
  const context = yield* Layer.build(
    Runtime.layer.pipe(
      Layer.provide(Layer.effect(Core.Core, Effect.map(Core.make({ strategy, params, config }), wrap))),
      Layer.provide(Observer.layer((event, decision) => steps.push({ event, ...decision }))),
      Layer.provide(layer),
      Layer.provideMerge(ScriptedVenue.layer({ instruments: [TEST], ...venue }, ...others))
    )
  )
  const inside = Effect.provideContext(context)
  const runtime = yield* inside(Runtime.Runtime)
  const fiber = yield* Effect.forkScoped(runtime.run, { startImmediately: true })
  const script = Object.fromEntries(
    Object.entries(yield* inside(ScriptedVenue.ScriptedVenue)).map(([name, member]) => [
      name,
      Effect.isEffect(member) ? inside(member) : (...args) => inside(member(...args))
    ])
  )
  yield* runtime.view(() => {})
  const sent = Effect.map(script.takeCommands, (commands) => commands.map(brief))
  const say = (reaction) => Effect.andThen(runtime.signal(Say, JSON.parse(JSON.stringify(reaction))), sent)

  return {
    runtime,
    fiber,
    venue: script,
    heard,
    steps,
    sent,
    say,
    /** Has the strategy emit intents in one step, and gives the commands sent. */
    intend: (...intents) => say({ intents }),
    /** Moves the clock, and gives the commands sent. */
    pass: (duration) => Effect.andThen(TestClock.adjust(duration), sent),
    /** Runs a scripted act, and gives the commands sent. */
    after: (act) => Effect.andThen(act, sent),
    controlTimes: () => steps.flatMap(({ event }) => (event._tag === "ControlTime" ? [event] : [])),
    notes: (tag) => steps.flatMap(({ notes }) => notes.filter((note) => note._tag === tag)),
    denials: () => heard.flatMap((input) => (input._tag === "Denied" ? [input.rule] : [])),
    halt: runtime.view((view) => view.halt?.cause),
    account: (of = TEST) =>
      runtime.view((view) => {
        const { account } = view.market(of.id)
        const size = (name) => [name, Size.format(of, account[name])]
        const money = (name) => [name, Money.format(account[name])]
        return Object.fromEntries([
          ...["position", "pending", "reservedBuy", "reservedSell"].map(size),
          ...["cost", "realised", "unrealised", "fees", "funding"].map(money)
        ])
      })
  }
})
