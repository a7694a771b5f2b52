/** Reads all the Tardis files of a recording, so that an instrument's books and trades share its scales. */
import type { Context, Decoder, Head, Reader } from "../../Format.ts"
import { errorAt, quote } from "../error.ts"
import { assumedVenue } from "../venue.ts"
import { columnOf, layoutOf } from "./layout.ts"
import { Market, Messages } from "./messages.ts"
import { Table } from "./table.ts"
import { rowTypes } from "./types.ts"

/** Contracts that are sized in dollars and settled in coin, by exchange and symbol. */
const inverse = /^(binance-delivery |huobi-dm(-swap)? |deribit [A-Z]+-|bitmex XBTUSD$|bybit \w+USD$|okex-\w+ \w+-USD-)/

const venueOf = (exchange: string | undefined): string => exchange?.toLowerCase() || "tardis"

export class TardisReader implements Reader {
  private readonly context: Context
  private readonly messages: Messages
  /** By venue and symbol; `undefined` for those that the user left out. */
  private readonly markets = new Map<string, Market | undefined>()
  /** The venue that each symbol was first seen at. */
  private readonly homes = new Map<string, string>()
  private readonly tables = new Map<string, Table>()

  constructor(context: Context) {
    this.context = context
    this.messages = new Messages(context)
  }

  open(head: Head): Decoder {
    const { context, messages } = this
    const layout = layoutOf(head)
    if (layout === undefined) throw new Error("the file has changed since it was opened")
    const table = new Table(layout)
    const { row } = table
    const decodeRow = rowTypes[layout.type]({ layout, table, messages, context })
    const givesPrices = ["incremental_book_L2", "book_snapshot", "quotes"].includes(layout.type)
    const symbolCell = columnOf(layout, "symbol")
    const exchangeCell = columnOf(layout, "exchange")
    for (const name of new Set(layout.samples.map((cells) => venueOf(cells[exchangeCell])))) {
      if (name !== "exchange") context.venue(assumedVenue(name))
    }

    // Nearly every row names the market of the row before it, which its bytes show without a string being made.
    let market: Market | undefined
    let symbol: Uint8Array | undefined
    let exchange: Uint8Array = new Uint8Array()
    const findMarket = (): void => {
      const copy = (cell: number): Uint8Array => Buffer.from(row.bytes.subarray(row.starts[cell], row.ends[cell]))
      symbol = copy(symbolCell)
      if (exchangeCell >= 0) exchange = copy(exchangeCell)
      market = this.marketOf(venueOf(exchangeCell < 0 ? undefined : row.text(exchangeCell)), row.text(symbolCell))
      if (market !== undefined && givesPrices) market.hasPrices = true
    }

    return {
      time: (bytes, start, end) => table.step(bytes, start, end),
      decode: () => {
        if (row.isUnfinished) this.tables.set(head.path, table)
        if (table.localUs === 0) return
        const isSame = symbol !== undefined && row.equals(symbolCell, symbol)
        if (!isSame || (exchangeCell >= 0 && !row.equals(exchangeCell, exchange))) findMarket()
        if (market === undefined) return
        messages.moveTo(table.localUs)
        decodeRow(market)
      }
    }
  }

  end(): void {
    for (const [path, { row }] of this.tables) {
      if (row.isUnfinished) throw errorAt("the file is cut off: a quote is never closed", path)
    }
    this.messages.flush()
    for (const market of this.markets.values()) {
      if (market?.hasPrices !== false) continue
      this.context.notice("no-book", `${market.id} has no book to quote around. Add a file of its book or its quotes`)
    }
  }

  /** A symbol that a second exchange has too gets that exchange's name in front, since ids are unique. */
  private marketOf(venue: string, written: string): Market | undefined {
    const symbol = written.toUpperCase()
    const key = `${venue} ${symbol}`
    if (this.markets.has(key)) return this.markets.get(key)
    if (!/^[^\p{C}\uFFFD]{1,200}$/u.test(symbol)) {
      throw new Error(symbol === "" ? "the symbol is missing" : `${quote(written)} is not a symbol in UTF-8`)
    }
    if (!this.homes.has(symbol)) this.homes.set(symbol, venue)
    const listing = this.context.instrument(venue, this.homes.get(symbol) === venue ? symbol : `${venue}:${symbol}`)
    if (listing !== undefined && inverse.test(key)) {
      this.context.notice("inverse", `${symbol} settles in coin, but its profit and fees are worked out as if linear`)
    }
    this.markets.set(key, listing && new Market(listing))
    return this.markets.get(key)
  }
}
