/** The reconciler: it compares what should rest on a leg with what is working, inflight and queued there. */
import { Decimal, Intent, type Order, type Size, type View } from "escapement/core"
import type { Target } from "./materialize.ts"

/** A market's two keys, and its tolerances in its own units. */
export interface Legs {
  readonly bidKey: string
  readonly askKey: string
  readonly priceTolerance: number
  readonly sizeTolerance: number
}

const known = new WeakMap<View.Market, Legs>()

export const legsOf = (view: View.View, market: View.Market): Legs => {
  let legs = known.get(market)
  if (legs !== undefined) return legs
  const { binary, id, priceScale, sizeScale } = market.instrument
  const { priceTolerance, sizeTolerance = binary === undefined ? "0" : "5" } = view.settings.quoting
  legs = {
    bidKey: `${id}:bid`,
    askKey: `${id}:ask`,
    priceTolerance: Number(Decimal.parseBig(priceTolerance, priceScale, "truncate")),
    sizeTolerance: Number(Decimal.parseBig(sizeTolerance, sizeScale, "truncate"))
  }
  known.set(market, legs)
  return legs
}

/** The instrument that a leg's key belongs to. */
export const instrumentOfKey = (key: string): string => key.slice(0, key.lastIndexOf(":"))

/** The intent that takes the key's order away, unless that is in hand. */
export const withdraw = (view: View.View, key: string): Intent.Intent | undefined => {
  const queued = view.queued(key)
  if (queued !== undefined) return queued._tag === "Cancel" ? undefined : Intent.cancel(key)
  return view.order(key)?.cancelling === false ? Intent.cancel(key) : undefined
}

const sameKind = (a: Pick<Target, "instrument" | "side">, b: Target): boolean =>
  a.instrument === b.instrument && a.side === b.side

const close = (legs: Legs, target: Target, price: number, size: number): boolean =>
  Math.abs(price - target.price) <= legs.priceTolerance && Math.abs(size - target.size) <= legs.sizeTolerance

/** A leg is one key, so it never has a second order. Whatever must wait is taken up again on the event that frees it. */
export const reconcile = (
  view: View.View,
  legs: Legs,
  key: string,
  target: Target | undefined,
  timeInForce: Order.TimeInForce
): Intent.Intent | undefined => {
  if (target === undefined) return withdraw(view, key)
  const order = view.order(key)
  const queued = view.queued(key)
  if (queued?._tag === "Cancel") return undefined
  if (order === undefined) {
    if (queued?._tag === "New" && sameKind(queued, target) && close(legs, target, queued.price, queued.size)) {
      return undefined
    }
    const { instrument, price, side, size } = target
    return Intent.place({ key, instrument, side, price, size, timeInForce })
  }
  if (!sameKind(order, target)) return withdraw(view, key)
  if (order.cancelling && queued === undefined) return undefined
  const coming = queued ?? order.inflight ?? order
  if (close(legs, target, coming.price, coming.size - order.filled)) return undefined
  return Intent.replace({ key, price: target.price, size: (order.filled + target.size) as Size.Size })
}
