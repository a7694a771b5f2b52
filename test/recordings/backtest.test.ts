import { expect, it } from "@effect/vitest"
import { escapement, scratch } from "../cli/cli.ts"
import { exact, ledger, readCsv } from "../cli/ledger.ts"
import { describeRecordings, recording } from "./recordings.ts"

const names = ["binance/btcusdt-2023-04-04.gz", "binance/btcusdt-2024-08-08.gz"]

describeRecordings("escapement backtest on the Binance recordings", names, () => {
  it.each(names)("with no flags trades on %s, and its accounts equal those kept from fills.csv", async (name) => {
    const plain = await escapement("backtest", recording(name))
    expect(plain.status).toBe(0)

    const out = scratch()
    const summary = JSON.parse((await escapement("backtest", recording(name), "--out", out(), "--json")).stdout)
    expect(plain.stdout).toContain(summary.digest)

    const fills = readCsv(out("fills.csv"))
    expect(fills.length).toBeGreaterThan(10)
    expect(summary.fills).toBe(fills.length)
    const books = ledger(fills, summary.instruments[0].valuation)
    expect(exact(summary.positions.BTCUSDT)).toBe(books.position)
    expect(exact(summary.fees)).toBe(books.fees)
    expect(exact(summary.pnl)).toBe(books.pnl + exact(summary.funding))
  })

  it("says that the 2024 recorder's clock ran over a second behind", async () => {
    const { stderr } = await escapement("backtest", recording(names[1]))
    expect(stderr).toMatch(/clock runs 1\.\d+ s behind/)
  })
})
