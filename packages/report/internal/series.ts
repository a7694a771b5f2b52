/** A value over time in bounded memory. It is exact while it is short, and keeps its extremes when it is not. */

/** The most points that a series needs to keep. Series that share one shrink together. */
export interface Budget {
  points: number
}

/** Steps in time, and the values at them. `null` is a gap. */
export interface Points {
  readonly stepsUs: ReadonlyArray<number>
  readonly values: ReadonlyArray<number | null>
}

/** The first point, then the lowest, highest and last of each bucket, in their order. NaN is never an extreme. */
const survivors = (timesUs: ReadonlyArray<number>, values: ReadonlyArray<number>, widthUs: number): Array<number> => {
  const kept = timesUs.length === 0 ? [] : [0]
  for (let at = 1; at < timesUs.length;) {
    const endUs = (Math.floor(timesUs[at] / widthUs) + 1) * widthUs
    let low = at
    let high = at
    for (at++; at < timesUs.length && timesUs[at] < endUs; at++) {
      if (values[at] < values[low] || Number.isNaN(values[low])) low = at
      if (values[at] > values[high] || Number.isNaN(values[high])) high = at
    }
    kept.push(Math.min(low, high))
    if (low !== high) kept.push(Math.max(low, high))
    if (at - 1 > Math.max(low, high)) kept.push(at - 1)
  }
  return kept
}

/** Below this, thinning could not end: one bucket keeps four points. */
const fewestPoints = 8

export class Series {
  private timesUs: Array<number> = []
  private values: Array<number> = []
  /** It only doubles, so buckets nest, and an extreme that survived once survives again. */
  private widthUs = 1
  private readonly budget: Budget
  private last = NaN

  constructor(budget: Budget) {
    this.budget = budget
  }

  /** Whether it has lost points. */
  get thinned(): boolean {
    return this.widthUs > 1
  }

  /** Notes the value that holds from now on, or NaN for none. */
  set(timeUs: number, value: number): void {
    if (!Object.is(value, this.last)) this.add(timeUs, value)
  }

  /** Adds a point, even if it repeats the last. */
  add(timeUs: number, value: number): void {
    this.last = value
    this.timesUs.push(timeUs)
    this.values.push(value)
    if (this.values.length > 2 * this.budget.points) this.thin(this.budget.points)
  }

  /** Thins it for good to `most` points, and gives them, timed from `originUs` and divided by `unit`. */
  points(most: number, originUs: number, unit = 1): Points {
    this.thin(most)
    let previousUs = originUs
    const stepsUs = this.timesUs.map((timeUs, at) => {
      // A chart holds one value per time, so changes within one microsecond are set one apart.
      const stepUs = Math.max(timeUs - previousUs, at === 0 ? 0 : 1)
      previousUs += stepUs
      return stepUs
    })
    const values = this.values.map((value) => (Number.isNaN(value) ? null : Number((value / unit).toPrecision(12))))
    return { stepsUs, values }
  }

  private thin(most: number): void {
    const limit = Math.max(most, fewestPoints)
    if (this.values.length <= limit) return
    let kept = survivors(this.timesUs, this.values, (this.widthUs = Math.max(this.widthUs, 2)))
    while (kept.length > limit) kept = survivors(this.timesUs, this.values, (this.widthUs *= 2))
    this.timesUs = kept.map((at) => this.timesUs[at])
    this.values = kept.map((at) => this.values[at])
  }
}
