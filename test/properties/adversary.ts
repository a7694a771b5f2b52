/** Strategies that want anything at any time. Their dice are in their state, so they are as pure as any other. */
import * as Schema from "effect/Schema"
import { Intent, Strategy } from "escapement/core"
import { Quote, Quoting } from "escapement/quoting"

/** A Lehmer generator: `roll(n)` is a whole number below n. */
export const dice = (seed: number) => {
  const self = {
    state: (Math.imul(seed, 2654435761) >>> 1) % 2147483646 || 1,
    roll: (sides: number) => Math.floor(((self.state = (self.state * 48271) % 2147483647) / 2147483647) * sides),
    pick: <A>(...choices: Array<A>) => choices[self.roll(choices.length)],
    oneIn: (n: number) => self.roll(n) === 0
  }
  return self
}

const keys = ["a", "b", "c", "d"]

const randomIntent = ({ oneIn, pick, roll }, view) => {
  const key = pick(...keys)
  const order = view.order(key)
  const market = order && !oneIn(8) ? view.market(order.instrument) : pick(...view.markets)
  const { instrument, tick } = market
  const price = (Math.round((market.book.mid ?? 0) / tick) + roll(7) - 3) * tick + (oneIn(30) ? 0.5 : 0)
  const size = Math.max(instrument.minSize, 10 ** instrument.sizeScale) * (1 + roll(4))
  if (oneIn(5)) return Intent.cancel(key)
  if (order ? !oneIn(5) : oneIn(4)) return Intent.replace({ key, price, size })
  const timeInForce = pick("gtc", "gtc", "gtc", "postOnly", "postOnly", "ioc", "fok")
  return Intent.place({ key, instrument: instrument.id, side: pick("buy", "sell"), price, size, timeInForce })
}

/** Places, replaces and cancels on four keys with little regard to what is on them, until `quietAtUs`. */
export const erratic = Strategy.make({
  name: "erratic",
  params: Schema.Struct({ seed: Schema.Int, quietAtUs: Schema.optionalKey(Schema.Int) }),
  state: Schema.Int,
  initial: ({ seed }) => seed,
  wants: ["Book", "Fill", "Cancelled", "Wake", "Resumed"],
  step: (state, _, view, { quietAtUs = Infinity }) => {
    if (view.nowUs > quietAtUs) return { stop: null }
    const die = dice(state)
    return {
      intents: Array.from({ length: die.pick(0, 0, 1, 1, 2, 5) }, () => randomIntent(die, view)),
      wakeAtUs: die.oneIn(10) ? view.nowUs + die.roll(300_000) : undefined,
      stop: die.oneIn(400) ? "on a whim" : null,
      state: die.state
    }
  }
})

/** Quotes both legs at random prices and sizes, and now and then turns one off or stops. */
export const fickle = Quoting.make({
  name: "fickle",
  params: erratic.params,
  state: Schema.Int,
  initial: ({ seed }) => seed,
  wants: ["Book", "Fill"],
  quote: (state, _, view, { quietAtUs = Infinity }) => {
    const [{ book, instrument, tick }] = view.markets
    if (view.nowUs > quietAtUs || book.mid === undefined) return
    const die = dice(state)
    const leg = (direction: number) => ({
      price: (Math.round(book.mid / tick) + direction * (1 + die.roll(3))) * tick,
      size: Math.max(instrument.minSize, 10 ** instrument.sizeScale) * (1 + die.roll(4))
    })
    const [bid, ask] = [-1, 1].map((direction) => (die.oneIn(8) ? undefined : leg(direction)))
    const quote = die.oneIn(200) ? Quote.stop(instrument.id, "on a whim") : { instrument: instrument.id, bid, ask }
    return { quotes: die.oneIn(3) ? [] : [quote], state: die.state }
  }
})
