import { expect, it } from "@effect/vitest"
import { linearRig, startUs } from "./rig.ts"

it("a late message that names a past funding time does not call off the next payment", () => {
  const x = linearRig()
  const announce = (ms: number) =>
    x.exchange.apply({ _tag: "Funding", ...x.head(), rate: "0.01", nextAtUs: startUs + ms * 1000 })
  x.buy("a", 4, 101)
  announce(1000)
  x.wait(1001)
  announce(60_000)
  announce(1000)
  x.wait(60_000)
  expect(x.news()).toEqual(["a taker 4@101", "funding -4.02", "funding -4.02"])
})
