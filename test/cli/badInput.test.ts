import { describe, expect, it } from "@effect/vitest"
import { existsSync } from "node:fs"
import { gzipSync } from "node:zlib"
import { escapement, type Outcome, scratch } from "./cli.ts"
import { binanceLines, binanceText } from "./fixtures.ts"

const expectRefusal = ({ status, stderr, stdout }: Outcome, message: RegExp) => {
  expect(stderr).toMatch(message)
  expect(stderr).toMatch(/^escapement: [^\n]+\n$/)
  expect({ status, stdout }).toEqual({ status: 2, stdout: "" })
}

const packed = gzipSync(binanceText(200))

const files = {
  "empty.log": "",
  "cut.gz": packed.subarray(0, packed.length - 200),
  "unknown.txt": "Dear diary,\nnothing traded today.\n",
  "bad-line.log": `${binanceLines().toSpliced(6, 0, `1700000000260000 {"stream":`).join("\n")}\n`
}

describe.each(["backtest", "inspect", "convert"])("%s gives one message and status 2", (command) => {
  it.each([
    ["missing.gz", /missing\.gz.*no such file/i],
    ["empty.log", /empty\.log.*empty/],
    ["cut.gz", /cut\.gz.*cut off/],
    ["unknown.txt", /unknown\.txt.*format/],
    ["bad-line.log", /bad-line\.log(:|, line )7\b/]
  ])("for %s", async (name, message) => {
    const at = scratch(files)
    const out = command === "inspect" ? [] : ["--out", at("out")]
    expectRefusal(await escapement(command, at(name), ...out, "--json"), message)
    expect(existsSync(at(command === "convert" ? "out" : "out/summary.json"))).toBe(false)
  })
})

describe("bad usage gives one message and status 2", () => {
  it.each([
    ["backtest --set risk.maxPositon=1", /Unknown setting "risk.maxPositon". Did you mean "risk.maxPosition"\?/],
    ["backtest --set strategy.maxLoss=1", /Did you mean "risk.maxLoss"\?/],
    ["backtest --set rateLimit.perSecond=fast", /Bad setting "rateLimit.perSecond"/],
    ["backtest --config missing.yaml", /Cannot read missing.yaml: there is no such file/],
    ["backtest --strategy lineer", /Unknown strategy "lineer".*linear/],
    ["backtest --strategy ./missing.ts", /missing.ts: there is no such file/],
    ["backtest --instrument BTCUSDT", /"BTCUSDT"/],
    ["backtest --jsno", /--jsno.*--json/],
    ["backtest --out", /--out/],
    ["bactest", /"bactest".*backtest/],
    ["inspect", /FILE/],
    ["convert a.gz", /--out/],
    ["paper kraken XBT", /kraken/],
    ["live binance SYN --endpoint http://127.0.0.1:1 --yes", /Set risk.maxPosition and risk.maxLoss/],
    ["live binance SYN --endpoint http://127.0.0.1:1 --yes --set risk.maxPosition=1", /Set risk.maxLoss,/]
  ])("%s", async (line, message) => {
    expectRefusal(await escapement(...line.split(" ")), message)
  })

  it("for a file where the results or the journal should go", async () => {
    const at = scratch({ taken: "mine" })
    expectRefusal(await escapement("backtest", "--out", at("taken")), /Cannot write results to .*taken/)
    expectRefusal(await escapement("backtest", "--journal", at("taken")), /Cannot write a journal to .*taken/)
  })

  it("without passing on control characters", async () => {
    expectRefusal(await escapement("backtest", "--set", "\x1b[2J=1"), /"\\x1b\[2J"/)
  })
})
