/**
 * Books, tickers and trades are nearly all of a journal, so they skip the Schema and the general conversion. Both
 * functions give exactly what that way gives, or nothing if the event is another or an odd one.
 */
import { Decimal, type Event, type Levels, type Price, type Size } from "escapement/core"
import { type Catalogue, readAmount, type Scales } from "./amounts.ts"

const { format } = Decimal
const { isSafeInteger } = Number

const writeRows = ({ prices, sizes }: Levels.Levels, from: number, to: number, scales: Scales): string | undefined => {
  let text = ""
  for (let row = from; row < to; row++) {
    if (!isSafeInteger(prices[row]) || !isSafeInteger(sizes[row])) return undefined
    text += `${row === from ? "" : ","}["${format(prices[row], scales.priceScale)}","${format(sizes[row], scales.sizeScale)}"]`
  }
  return text
}

const writeTerms = (event: Event.Book | Event.Ticker | Event.Trade, scales: Scales): string | undefined => {
  const { priceScale, sizeScale } = scales
  switch (event._tag) {
    case "Book": {
      const { levels } = event
      const bids = writeRows(levels, levels.start, levels.split, scales)
      const asks = writeRows(levels, levels.split, levels.end, scales)
      if (bids === undefined || asks === undefined) return undefined
      return `"snapshot":${Boolean(event.snapshot)},"levels":{"bids":[${bids}],"asks":[${asks}]}`
    }
    case "Ticker": {
      const { ask, askSize, bid, bidSize } = event
      if (!(isSafeInteger(bid) && isSafeInteger(bidSize) && isSafeInteger(ask) && isSafeInteger(askSize)))
        return undefined
      return (
        `"bid":"${format(bid, priceScale)}","bidSize":"${format(bidSize, sizeScale)}",` +
        `"ask":"${format(ask, priceScale)}","askSize":"${format(askSize, sizeScale)}"`
      )
    }
    case "Trade": {
      const { offBook, price, side, size } = event
      if (!(isSafeInteger(price) && isSafeInteger(size) && (side === "buy" || side === "sell"))) return undefined
      return (
        `"side":"${side}","price":"${format(price, priceScale)}","size":"${format(size, sizeScale)}",` +
        `"offBook":${Boolean(offBook)}`
      )
    }
  }
}

export const writeHot = (event: Event.Event, catalogue: Catalogue): string | undefined => {
  if (event._tag !== "Book" && event._tag !== "Ticker" && event._tag !== "Trade") return undefined
  const scales = catalogue.get(event.instrument)
  if (scales === undefined || !isSafeInteger(event.timeUs) || !isSafeInteger(event.exchangeTimeUs)) return undefined
  const terms = writeTerms(event, scales)
  if (terms === undefined) return undefined
  return (
    `{"_tag":"${event._tag}","timeUs":${event.timeUs},"exchangeTimeUs":${event.exchangeTimeUs},` +
    `"instrument":${JSON.stringify(event.instrument)},${terms}}`
  )
}

type Row = readonly [price: string, size: string]

/** An event as it stands in a line whose checksum holds. */
export type Written<E = Event.Event> = {
  readonly [K in keyof E]: E[K] extends Price.Price | Size.Size
    ? string
    : E[K] extends Levels.Levels
      ? { readonly bids: ReadonlyArray<Row>; readonly asks: ReadonlyArray<Row> }
      : E[K]
}

export const readHot = (written: Written, catalogue: Catalogue): Event.Event | undefined => {
  if (written._tag !== "Book" && written._tag !== "Ticker" && written._tag !== "Trade") return undefined
  const { exchangeTimeUs, instrument, timeUs } = written
  const scales = catalogue.get(instrument)
  const price = (text: string): Price.Price => readAmount(text, scales?.priceScale) as Price.Price
  const size = (text: string): Size.Size => readAmount(text, scales?.sizeScale) as Size.Size
  switch (written._tag) {
    case "Book": {
      const rows = [...written.levels.bids, ...written.levels.asks]
      const prices = new Float64Array(rows.length)
      const sizes = new Float64Array(rows.length)
      for (let row = 0; row < rows.length; row++) {
        prices[row] = price(rows[row][0])
        sizes[row] = size(rows[row][1])
      }
      const levels = { prices, sizes, start: 0, split: written.levels.bids.length, end: rows.length }
      return { _tag: "Book", timeUs, exchangeTimeUs, instrument, snapshot: written.snapshot, levels }
    }
    case "Ticker":
      return {
        _tag: "Ticker",
        timeUs,
        exchangeTimeUs,
        instrument,
        bid: price(written.bid),
        bidSize: size(written.bidSize),
        ask: price(written.ask),
        askSize: size(written.askSize)
      }
    case "Trade":
      return {
        _tag: "Trade",
        timeUs,
        exchangeTimeUs,
        instrument,
        side: written.side,
        price: price(written.price),
        size: size(written.size),
        offBook: written.offBook
      }
  }
}
