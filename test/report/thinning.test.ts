import { describe, expect, it } from "@effect/vitest"
import * as fc from "fast-check"
import { Halts } from "../../packages/report/internal/halts.ts"
import { Series } from "../../packages/report/internal/series.ts"

describe("thinning", () => {
  it("keeps a series within its budget, with its ends and its extremes", () => {
    const point = fc.tuple(fc.nat(1_000_000), fc.oneof(fc.integer(), fc.constant(NaN)))
    const property = fc.property(fc.array(point, { minLength: 1, maxLength: 600, size: "max" }), (points) => {
      const series = new Series({ points: 20 })
      let timeUs = 1.7e15
      for (const [stepUs, value] of points) series.add((timeUs += stepUs), value)
      const { values } = series.points(10, 1.7e15)
      const given = points.map(([, value]) => (Number.isNaN(value) ? null : value))
      const extremes = (all) => [Math.min, Math.max].map((pick) => pick(...all.filter((value) => value !== null)))
      expect(values.length).toBeLessThanOrEqual(10)
      expect([values[0], values.at(-1), extremes(values)]).toEqual([given[0], given.at(-1), extremes(given)])
    })
    fc.assert(property, { seed: 1, numRuns: 60 })
  })

  it("keeps a brief spike that is no extreme of the whole run, at its own time", () => {
    const series = new Series({ points: 300 })
    for (let at = 0; at < 100_000; at++) series.set(at * 1000, at === 31_415 ? 40_000 : at)
    const { stepsUs, values } = series.points(300, 0)
    expect(stepsUs.slice(0, values.indexOf(40_000) + 1).reduce((a, b) => a + b)).toBe(31_415_000)
  })

  it("bounds the number of halts drawn, and keeps the time halted", () => {
    const halts = new Halts()
    for (let at = 0; at < 50_000; at++) {
      halts.begin(at * 10_000, "StaleFeed")
      halts.end(at * 10_000 + 3000)
    }
    expect(halts.spans.length).toBeLessThanOrEqual(2000)
    expect(halts.spans.reduce((sum, span) => sum + span.haltedUs, 0)).toBe(50_000 * 3000)
  })
})
