/** A second set of books, kept from `fills.csv` alone, in exact arithmetic that shares nothing with the Core. */
import { readFileSync } from "node:fs"

/** A decimal as a count of 10^-18. */
export const exact = (decimal: string) => {
  const [whole, fraction = ""] = decimal.split(".")
  return BigInt(whole + fraction.padEnd(18, "0"))
}

/** The rows of a CSV file without quoted cells, by column name. */
export const readCsv = (path: string) => {
  const [header, ...rows] = readFileSync(path, "utf8")
    .trimEnd()
    .split(/\r?\n/)
    .map((line) => line.split(","))
  return rows.map((cells) => Object.fromEntries(header.map((name, i) => [name, cells[i]])))
}

/** For fills in one instrument. Profit is the cash that they moved, plus what is left at `valuation`, less fees. */
export const ledger = (fills: Array<Record<string, string>>, valuation: string) => {
  let [position, cash, fees] = [0n, 0n, 0n]
  for (const fill of fills) {
    const bought = { buy: 1n, sell: -1n }[fill.side]! * exact(fill.size)
    position += bought
    cash -= bought * exact(fill.price)
    fees += exact(fill.fee)
  }
  return { position, fees, pnl: (cash + position * exact(valuation)) / 10n ** 18n - fees }
}
