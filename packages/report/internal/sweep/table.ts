/** A sweep's results as rows: exact for CSV, and rounded for a terminal or a page. */
import type { Results, Run } from "../../SweepReport.ts"
import * as Csv from "../csv.ts"
import * as Format from "../format.ts"

/** The best first, and failed runs last. */
export const byRank = (runs: ReadonlyArray<Run>): Array<Run> =>
  runs.toSorted((a, b) => (a.rank ?? runs.length + 1) - (b.rank ?? runs.length + 1))

export const scoreOf = ({ pnl, score }: Run): number => score ?? Math.sign(Number(pnl)) * Infinity

const columns = {
  pnl: "pnl",
  max_drawdown: "maxDrawdown",
  fees: "fees",
  turnover: "turnover",
  fills: "fills",
  commands: "commands",
  halted_us: "haltedUs",
  quoting_share: "quotingShare",
  digest: "digest",
  error: "error"
} as const

export const csv = ({ grid, runs }: Results): string => {
  const paths = Object.keys(grid)
  const rows = byRank(runs).map((run) => [
    String(run.rank ?? ""),
    ...paths.map((path) => Format.value(run.params[path])),
    ...Object.values(columns).map((field) => String(run[field] ?? ""))
  ])
  return [["rank", ...paths, ...Object.keys(columns)], ...rows]
    .map((row) => `${row.map(Csv.cell).join(",")}\n`)
    .join("")
}

export const objectives: Readonly<Record<Results["rankBy"], string>> = {
  pnl: "PnL",
  pnlPerDrawdown: "PnL / drawdown",
  pnlPerTurnover: "PnL / turnover, bp"
}

export const decimalsOf = ({ runs }: Results): number => Format.decimalsFor(runs.map(({ pnl }) => Number(pnl ?? 0)))

export const valueOf = (run: Run, path: string): string => Format.clip(Format.value(run.params[path]), 40)

/** A head, and the `most` best runs that did not fail. */
export const ranked = (results: Results, most: number): Array<Array<string>> => {
  const { grid, rankBy, runs } = results
  const paths = Object.keys(grid)
  const decimals = decimalsOf(results)
  const scored = rankBy === "pnl" ? [] : [rankBy]
  const rows = byRank(runs)
    .filter((run) => run.error === undefined)
    .slice(0, most)
    .map((run) => [
      String(run.rank),
      ...paths.map((path) => valueOf(run, path)),
      ...scored.map(() => Format.fixed(scoreOf(run), 2)),
      ...[run.pnl, run.maxDrawdown, run.fees].map((money) => Format.fixed(Number(money), decimals)),
      Format.fixed(run.fills ?? 0),
      Format.percent(run.quotingShare ?? 0),
      run.digest ?? ""
    ])
  const figures = ["PnL", "Drawdown", "Fees", "Fills", "Quoting", "Digest"]
  return [["Rank", ...paths, ...scored.map((objective) => objectives[objective]), ...figures], ...rows]
}

/** A head, a row for each fold, and the totals. Nothing, for a sweep without walk-forward. */
export const folds = (results: Results): Array<Array<string>> => {
  if (results.walkForward === undefined) return []
  const { folds: all, inSamplePnl, outOfSamplePnl } = results.walkForward
  const paths = Object.keys(results.grid)
  const money = (pnl: string | undefined): string => Format.fixed(Number(pnl), decimalsOf(results))
  const rows = all.map(({ inSample, outOfSample, testedOn }) => [
    Format.period(testedOn.fromUs, testedOn.toUs),
    ...paths.map((path) => valueOf(inSample, path)),
    money(inSample.pnl),
    ...(outOfSample.error === undefined
      ? [money(outOfSample.pnl), `${outOfSample.rank} of ${results.runs.length}`]
      : ["failed", ""])
  ])
  return [
    ["Tested on", ...paths, "PnL when chosen", "PnL in test", "Rank in test"],
    ...rows,
    ["Total", ...paths.map(() => ""), money(inSamplePnl), money(outOfSamplePnl), ""]
  ]
}

/** Each failed run's values, and its error. */
export const failures = ({ grid, runs, walkForward }: Results): Array<[run: string, error: string]> => {
  const row = (run: Run, ...period: ReadonlyArray<string>): [string, string] => [
    [...Object.keys(grid).map((path) => `${path}=${valueOf(run, path)}`), ...period].join(" "),
    Format.clip(run.error ?? "", 400)
  ]
  return [
    ...runs.filter((run) => run.error !== undefined).map((run) => row(run)),
    ...(walkForward?.failed ?? []).map((run) => row(run, "on", Format.period(run.fromUs, run.toUs)))
  ]
}
