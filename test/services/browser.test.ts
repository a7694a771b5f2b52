/** The pages in headless Chromium, which is found on the PATH or through `CHROMIUM`. */
import { afterAll, beforeAll, describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { existsSync, readFileSync, statSync } from "node:fs"
import { delimiter, join } from "node:path"
import { pathToFileURL } from "node:url"
import { chromium } from "playwright-core"
import { onTestFinished } from "vitest"
import { Core, Money } from "escapement/core"
import { MarketMaker } from "escapement/quoting"
import { Report } from "escapement/report"
import { Backtest, Synthetic } from "escapement/sim"
import { escapement, scratch } from "../cli/cli.ts"
import { describeRecordings, recording } from "../recordings/recordings.ts"

const executablePath =
  process.env.CHROMIUM ??
  (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)))
    .find((path) => existsSync(path))

let browser
beforeAll(async () => {
  if (executablePath === undefined)
    throw new Error("These tests need Chromium: install it, or set CHROMIUM to its path.")
  const quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
  browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic", ...quiet] })
})
afterAll(() => browser?.close())

/** Opens a file. `troubles` gathers its errors, and any request for something else. */
const open = async (file: string, options = {}) => {
  const page = await browser.newPage({ viewport: { width: 1280, height: 1100 }, ...options })
  onTestFinished(() => page.close())
  const url = pathToFileURL(file).href
  const troubles = []
  page.on("console", (message) => ["error", "warning"].includes(message.type()) && troubles.push(message.text()))
  page.on("pageerror", (error) => troubles.push(error.message))
  page.on("request", (request) => request.url() !== url && troubles.push(request.url()))
  await page.goto(url)
  return { page, troubles }
}

const soon = (read) => expect.poll(read, { timeout: 60_000 })
const values = (page, selector) => page.$$eval(selector, (all) => all.map((data) => data.value))

/** Each chart's range of time, as tenths of the run. */
const ranges = (page, { endUs, startUs }) =>
  page
    .$$eval("figure", (all) => all.map(({ dataset }) => [dataset.from, dataset.to]))
    .then((all) =>
      all.map((ends) => ends.map((end) => Math.round((10 * (end * 1e6 - startUs)) / (endUs - startUs)) + 0).join())
    )

const all = (range: string) => Array.from({ length: 4 }, () => range)

const checkReport = async (directory: string) => {
  const summary = JSON.parse(readFileSync(join(directory, "summary.json"), "utf8"))
  const { page, troubles } = await open(join(directory, "report.html"))
  expect(summary.fills).toBeGreaterThan(0)
  expect(statSync(join(directory, "report.html")).size).toBeLessThan(3_000_000)

  const [pnl, , fees, turnover, commands] = await values(page, "#totals data")
  expect({ pnl, fees, turnover, commands: Number(commands), digest: await page.textContent("#digest") }).toEqual({
    pnl: summary.pnl,
    fees: summary.fees,
    turnover: summary.turnover,
    commands: summary.commands,
    digest: summary.digest
  })
  const sum = async (selector) => Money.format((await values(page, selector)).reduce((a, b) => a + Money.parse(b), 0n))
  expect(await sum("#pnl tbody td:nth-child(2) data")).toBe(summary.pnl)
  expect(await sum("#pnl tbody td:nth-child(n+3):nth-child(-n+6) data")).toBe(summary.pnl)
  expect(await sum("#fills tbody td:nth-child(4) data")).toBe(summary.turnover)
  expect((await values(page, "#funnel data")).map(Number)).toEqual(Object.values(summary.intents))
  await soon(() => ranges(page, summary)).toEqual(all("0,10"))
  expect(Number((await page.textContent("#chart-pnl .readout b")).replaceAll(",", ""))).toBeCloseTo(
    Number(summary.pnl),
    1
  )

  const drawn = () => page.$eval("#chart-position canvas", (canvas) => canvas.toDataURL())
  const before = await drawn()
  const box = await page.locator("#chart-price .u-over").boundingBox()
  await page.mouse.move(box.x + 0.3 * box.width, box.y + 40)
  await page.mouse.down()
  await page.mouse.move(box.x + 0.6 * box.width, box.y + 40, { steps: 3 })
  await page.mouse.up()
  await soon(() => ranges(page, summary)).toEqual(all("3,6"))
  expect((await drawn()) === before).toBe(false)
  await page.click("#reset")
  await soon(() => ranges(page, summary)).toEqual(all("0,10"))
  expect(troubles).toEqual([])
  return { page, summary, troubles }
}

const backtest = async (...args) => {
  const directory = scratch()()
  expect(await escapement("backtest", ...args, "--out", directory)).toMatchObject({ status: 0 })
  return directory
}

/** The report of synthetic markets under other names. */
const reportOf = async (options, rename) => {
  const { events, venues } = Synthetic.linear(options)
  const renamed = {
    venues: venues.map((venue) => ({
      ...venue,
      instruments: venue.instruments.map((each) => ({ ...each, id: rename(each.id) }))
    })),
    events: Stream.map(events, (event) => ({ ...event, instrument: rename(event.instrument) }))
  }
  const directory = scratch()()
  const run = Report.run({ directory, label: rename("SYN"), synthetic: true }).pipe(
    Effect.provide(Core.layer({ strategy: { ...MarketMaker.linear, name: rename("SYN") } })),
    Effect.provide(Backtest.layer(renamed))
  )
  await Effect.runPromise(run)
  return directory
}

describe("report.html", () => {
  it("keeps hostile names as text", async () => {
    const names = { SYN: "</script><b>", SYN2: "=1+1", SYN3: '"><img src=x><!--' }
    const { page, troubles } = await checkReport(
      await reportOf({ instruments: 3, durationMs: 60_000 }, (id) => names[id])
    )
    for (const selector of ["#market option", "#pnl tbody th"]) {
      expect((await page.locator(selector).allTextContents()).toSorted()).toEqual(Object.values(names).toSorted())
    }
    await page.selectOption("#market", { index: 2 })
    expect(await page.title()).toBe("</script><b> on </script><b>")
    expect([await page.locator("img, :not(.readout *) > b").count(), troubles]).toEqual([0, []])
  })

  it("stays under 3 MB and adds up, with many instruments of long names", async () => {
    const padding = "<&>".repeat(100)
    await checkReport(
      await reportOf({ instruments: 400, durationMs: 20_000, intervalMs: 200, depth: 3 }, (id) => id + padding)
    )
  })

  it("stays under 3 MB and adds up, on a run long enough to be thinned", async () => {
    const { page } = await checkReport(
      await reportOf({ instruments: 2, durationMs: 2 * 3_600_000, depth: 3 }, (id) => id)
    )
    expect(await page.textContent(".toolbar")).toContain("thinned")
  })

  it("fits a phone in the dark, and zooms by touch", async () => {
    const directory = await backtest("--strategy", "binary-maker")
    const { summary } = await checkReport(directory)
    const phone = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true, colorScheme: "dark" }
    const { page, troubles } = await open(join(directory, "report.html"), phone)
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(360)
    expect(await page.evaluate("getComputedStyle(document.body).backgroundColor")).toBe("rgb(14, 17, 22)")
    const box = await page.locator("#chart-pnl .u-over").boundingBox()
    const session = await page.context().newCDPSession(page)
    for (const [type, share] of [["touchStart", 0.2], ["touchMove", 0.5], ["touchMove", 0.7], ["touchEnd"]]) {
      const touchPoints = share === undefined ? [] : [{ x: box.x + share * box.width, y: box.y + 30 }]
      await session.send("Input.dispatchTouchEvent", { type, touchPoints })
    }
    await soon(() => ranges(page, summary)).toEqual(all("2,7"))
    expect(troubles).toEqual([])
  })
})

describeRecordings("report.html of real recordings", ["binance", "polymarket"], () => {
  it.each([
    [["binance/btcusdt-2024-08-08.gz"]],
    [["binance/btcusdt-2023-04-04.gz"]],
    [["polymarket/markets-2026-07-04.log.gz", "polymarket/markets-2026-07-04.json"]]
  ])("of %s has the summary's totals, zooms, and needs nothing else", async (names) => {
    await checkReport(await backtest(...names.map(recording)))
  })
})

describe("sweep.html", () => {
  it("shows a cell for each run, and needs nothing else", async () => {
    const directory = scratch()()
    await escapement(
      "sweep",
      "--grid",
      "risk.maxPosition=1,2",
      "--grid",
      "sim.latency.entryMs=1,50",
      "--out",
      directory
    )
    const { runs } = JSON.parse(readFileSync(join(directory, "sweep.json"), "utf8"))
    const { page, troubles } = await open(join(directory, "sweep.html"))
    const cells = await page.locator(".heat td").allTextContents()
    expect([cells.length, troubles]).toEqual([4, []])
    for (const [at, cell] of cells.entries()) expect(Number(cell)).toBeCloseTo(Number(runs[at].pnl), 1)
  })
})
