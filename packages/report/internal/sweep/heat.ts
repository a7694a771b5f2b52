/** Heat maps of a sweep: one for each pair of settings, in which a lone peak can be told from a plateau. */
import type { Results } from "../../SweepReport.ts"
import * as Format from "../format.ts"
import * as Html from "../html.ts"
import { decimalsOf, objectives, scoreOf } from "./table.ts"

const mostMaps = 15
const mostBands = 16
const mostSampledBands = 6

interface Axis {
  readonly path: string
  readonly labels: ReadonlyArray<string>
  /** The band of each run. */
  readonly bands: ReadonlyArray<number>
}

/** Where a setting has more values than can be shown, neighbours share a band. */
const axisOf = ({ grid, runs }: Results, path: string, most: number): Axis => {
  const values = grid[path].map((value) => Format.clip(Format.value(value), 24))
  const places = new Map(grid[path].map((value, at) => [JSON.stringify(value), at]))
  const width = Math.ceil(values.length / most)
  const labels = Array.from({ length: Math.ceil(values.length / width) }, (_, band) => {
    const within = values.slice(band * width, (band + 1) * width)
    return within.length === 1 ? within[0] : `${within[0]} to ${within.at(-1)}`
  })
  return {
    path,
    labels,
    bands: runs.map(({ params }) => Math.floor(places.get(JSON.stringify(params[path]))! / width))
  }
}

const mapOf = (results: Results, across: Axis, down: Axis): Html.Markup => {
  const cells = down.labels.map(() => across.labels.map(() => ({ sum: 0, count: 0, failed: 0, best: false })))
  for (const [at, run] of results.runs.entries()) {
    const cell = cells[down.bands[at]][across.bands[at]]
    if (run.error !== undefined) cell.failed++
    else {
      cell.sum += scoreOf(run)
      cell.count++
      cell.best ||= run.rank === 1
    }
  }
  const means = cells
    .flat()
    .map(({ count, sum }) => sum / count)
    .filter(Number.isFinite)
  const largest = Math.max(...means.map(Math.abs))
  // Where all cells have one sign, the whole range of shades goes to telling them apart.
  const smallest = new Set(means.map(Math.sign)).size === 1 ? Math.min(...means.map(Math.abs)) : 0
  const decimals = results.rankBy === "pnl" ? decimalsOf(results) : 2
  const draw = ({ best, count, failed, sum }: (typeof cells)[number][number]): Html.Markup => {
    if (count === 0) return Html.html`<td class="note">${failed > 0 ? "failed" : "–"}</td>`
    const mean = sum / count
    const heat = Math.round(8 + 52 * Math.min(1, (Math.abs(mean) - smallest) / (largest - smallest) || 0))
    const style = mean === 0 ? "" : `--tone:var(--${mean > 0 ? "gain" : "loss"});--heat:${heat}%`
    const title = `${count === 1 ? "One run" : `The mean of ${count} runs`}${failed > 0 ? `; ${failed} more failed` : ""}`
    return Html.html`<td class="${best && "best"}" style="${style}" title="${title}">${Format.fixed(mean, decimals)}</td>`
  }
  const rows = down.labels.map((label, row) => Html.html`<tr><th scope="row">${label}</th>${cells[row].map(draw)}</tr>`)
  const averaged = cells.flat().some(({ count }) => count > 1)
  return Html.section(
    `${averaged ? "Mean " : ""}${objectives[results.rankBy]} by ${down.path === "" ? "" : `${down.path} and `}${across.path}`,
    Html.html`<div class="scroll" tabindex="0"><table class="heat">
      <thead>
        <tr><th></th><th colspan="${across.labels.length}">${across.path}</th></tr>
        <tr><th>${down.path}</th>${across.labels.map((label) => Html.html`<th scope="col">${label}</th>`)}</tr>
      </thead>
      <tbody>${rows}</tbody>
    </table></div>`,
    "The outlined cell holds the best run."
  )
}

export const heatMaps = (results: Results): Html.Markup => {
  const paths = Object.keys(results.grid)
  const varied = paths.filter((path) => results.grid[path].length > 1)
  const whole = results.runs.length === paths.reduce((size, path) => size * results.grid[path].length, 1)
  const axes = (varied.length === 0 ? [paths[0]] : varied).map((path) =>
    axisOf(results, path, whole ? mostBands : mostSampledBands)
  )
  const flat: Axis = { path: "", labels: [""], bands: results.runs.map(() => 0) }
  const pairs = axes.length === 1 ? [[flat, axes[0]]] : axes.flatMap((a, at) => axes.slice(at + 1).map((b) => [a, b]))
  const maps = pairs.slice(0, mostMaps).map(([down, across]) => mapOf(results, across, down))
  return Html.html`<div class="${maps.length > 1 && "pair"}">${maps}</div>`
}
