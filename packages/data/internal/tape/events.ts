/**
 * A tape's frequent events.
 *
 * They are made a batch ahead of their use. V8 watches each object literal, and once a few of one's objects have outlived
 * a collection, it may put all later ones straight into old memory, which slows a backtest by a sixth. It does not
 * watch constructors.
 */
import type { Event, Levels, Order, Price, Size } from "escapement/core"

export class Window implements Levels.Levels {
  readonly prices: Float64Array
  readonly sizes: Float64Array
  readonly start: number
  readonly split: number
  readonly end: number

  constructor(prices: Float64Array, sizes: Float64Array, start: number, split: number, end: number) {
    this.prices = prices
    this.sizes = sizes
    this.start = start
    this.split = split
    this.end = end
  }
}

export class BookEvent implements Event.Book {
  readonly _tag = "Book"
  readonly timeUs: number
  readonly exchangeTimeUs: number
  readonly instrument: string
  readonly snapshot: boolean
  readonly levels: Levels.Levels

  constructor(timeUs: number, exchangeTimeUs: number, instrument: string, snapshot: boolean, levels: Levels.Levels) {
    this.timeUs = timeUs
    this.exchangeTimeUs = exchangeTimeUs
    this.instrument = instrument
    this.snapshot = snapshot
    this.levels = levels
  }
}

export class TickerEvent implements Event.Ticker {
  readonly _tag = "Ticker"
  readonly timeUs: number
  readonly exchangeTimeUs: number
  readonly instrument: string
  readonly bid: Price.Price
  readonly bidSize: Size.Size
  readonly ask: Price.Price
  readonly askSize: Size.Size

  constructor(
    timeUs: number,
    exchangeTimeUs: number,
    instrument: string,
    bid: Price.Price,
    bidSize: Size.Size,
    ask: Price.Price,
    askSize: Size.Size
  ) {
    this.timeUs = timeUs
    this.exchangeTimeUs = exchangeTimeUs
    this.instrument = instrument
    this.bid = bid
    this.bidSize = bidSize
    this.ask = ask
    this.askSize = askSize
  }
}

export class TradeEvent implements Event.Trade {
  readonly _tag = "Trade"
  readonly timeUs: number
  readonly exchangeTimeUs: number
  readonly instrument: string
  readonly side: Order.Side
  readonly price: Price.Price
  readonly size: Size.Size
  readonly offBook: boolean

  constructor(
    timeUs: number,
    exchangeTimeUs: number,
    instrument: string,
    side: Order.Side,
    price: Price.Price,
    size: Size.Size
  ) {
    this.timeUs = timeUs
    this.exchangeTimeUs = exchangeTimeUs
    this.instrument = instrument
    this.side = side
    this.price = price
    this.size = size
    this.offBook = false
  }
}
