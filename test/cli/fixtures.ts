/** A small synthetic recording in Binance's raw format. */

const startMs = 1_700_000_000_000

const line = (ms: number, stream: string, data: object) =>
  `${(startMs + ms) * 1000} ${JSON.stringify({ stream: `testusdt@${stream}`, data: { E: startMs + ms, T: startMs + ms, s: "TESTUSDT", ...data } })}`

/** A book of 100.0 / 100.1 for `steps` tenths of a second, with one trade of 0.5 in each. */
export const binanceLines = (steps = 20) => [
  line(0, "depth@0ms", { e: "depthUpdate", U: 1, u: 1, pu: 0, b: [["100.0", "1.000"]], a: [] }),
  `${(startMs + 1) * 1000} ${JSON.stringify({
    lastUpdateId: 1,
    E: startMs,
    T: startMs,
    bids: [
      ["100.0", "1.000"],
      ["99.9", "2.001"]
    ],
    asks: [["100.1", "1.000"]]
  })}`,
  ...Array.from({ length: steps }, (_, i) => [
    line(100 * (i + 1), "depth@0ms", {
      e: "depthUpdate",
      U: i + 2,
      u: i + 2,
      pu: i + 1,
      b: [["100.0", "1.000"]],
      a: []
    }),
    line(100 * (i + 1) + 50, "trade", { e: "trade", t: i, p: "100.0", q: "0.500", X: "MARKET", m: true })
  ]).flat()
]

export const binanceText = (steps?: number) => `${binanceLines(steps).join("\n")}\n`
