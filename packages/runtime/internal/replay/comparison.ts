/** Sets two runs' fills side by side. */
import { Decimal } from "escapement/core"
import type { Comparison, Fill, Pair } from "../../Rerun.ts"

const pairOf = (recorded: Fill | null, simulated: Fill | null, toleranceUs: number): Pair => {
  if (recorded === null || simulated === null) return { recorded, simulated, differs: "missing" }
  const term = (["side", "price", "size"] as const).find((name) => recorded[name] !== simulated[name])
  const late = Math.abs(recorded.timeUs - simulated.timeUs) > toleranceUs
  return { recorded, simulated, differs: term ?? (late ? "time" : null) }
}

const piecesWithinUs = 10_000
const finestScale = 15

/** Into how many trades a venue cuts one execution says nothing about the runs. */
const joined = (fills: ReadonlyArray<Fill>): Array<Fill> => {
  const whole: Array<Fill> = []
  for (const fill of fills) {
    const last = whole.at(-1)
    if (last?.orderId === fill.orderId && last.price === fill.price && fill.timeUs - last.timeUs <= piecesWithinUs) {
      whole[whole.length - 1] = {
        ...last,
        size: Decimal.format(
          Decimal.parseBig(last.size, finestScale) + Decimal.parseBig(fill.size, finestScale),
          finestScale
        )
      }
    } else whole.push(fill)
  }
  return whole
}

const earlierUs = ({ recorded, simulated }: Pair): number =>
  Math.min(recorded?.timeUs ?? Infinity, simulated?.timeUs ?? Infinity)

/** It pairs within each instrument, since jitter alone can swap the fills of two. Order ids differ between runs. */
export const compareFills = (
  recorded: ReadonlyArray<Fill>,
  simulated: ReadonlyArray<Fill>,
  toleranceUs: number
): Comparison => {
  const pairs = [...new Set([...recorded, ...simulated].map((fill) => fill.instrument))]
    .flatMap((instrument) => {
      const [left, right] = [recorded, simulated].map((fills) =>
        joined(fills.filter((fill) => fill.instrument === instrument))
      )
      return Array.from({ length: Math.max(left.length, right.length) }, (_, at) =>
        pairOf(left[at] ?? null, right[at] ?? null, toleranceUs)
      )
    })
    .toSorted((a, b) => earlierUs(a) - earlierUs(b))
  const partsAt = pairs.findIndex((pair) => pair.differs !== null)
  return {
    recordedFills: recorded.length,
    simulatedFills: simulated.length,
    pairs,
    partsAt: partsAt < 0 ? null : partsAt
  }
}

const context = 3

const cell = (fill: Fill | null): string =>
  fill === null ? "none" : `${new Date(fill.timeUs / 1000).toISOString()} ${fill.side} ${fill.size} at ${fill.price}`

export const formatComparison = ({ pairs, partsAt, recordedFills, simulatedFills }: Comparison): string => {
  const counts = `Fills: ${recordedFills} recorded, ${simulatedFills} simulated.`
  if (partsAt === null) return `${counts} They agree.`
  const { differs, recorded, simulated } = pairs[partsAt]
  const how =
    differs === "missing" ? `only the ${recorded ? "recorded" : "simulated"} run has it` : `the ${differs} differs`
  const from = Math.max(0, partsAt - context)
  const shown = pairs.slice(from, partsAt + context + 1)
  const [left, right] = (["recorded", "simulated"] as const).map((run) => {
    const cells = [run, ...shown.map((pair) => cell(pair[run]))]
    return cells.map((text) => text.padEnd(Math.max(...cells.map(({ length }) => length))))
  })
  const instruments = ["instrument", ...shown.map((pair) => (pair.recorded ?? pair.simulated)!.instrument)]
  return [
    `${counts} They first part at the marked row: ${how}.`,
    ...instruments.map((id, row) => `${row === partsAt - from + 1 ? ">" : " "} ${left[row]}  ${right[row]}  ${id}`),
    ...(recorded === null
      ? []
      : [`The recorded fill is of order ${recorded.orderId}, at journal position ${recorded.position}.`]),
    ...(simulated === null ? [] : [`The simulated fill is of order ${simulated.orderId}.`])
  ].join("\n")
}
