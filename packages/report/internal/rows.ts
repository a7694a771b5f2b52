/** The rows of commands.csv and fills.csv. */
import { type Command, type Event, Money, Price, Size, type View } from "escapement/core"
import { cell } from "./csv.ts"

export const commandsHeader = "time_us,type,instrument,key,order_id,side,price,size\n"
export const fillsHeader = "time_us,instrument,order_id,side,price,size,fee,liquidity\n"

const types = { New: "new", Replace: "replace", Cancel: "cancel" } as const

const terms = (view: View.View, of: { instrument: string; price: number; size: number }): string => {
  const { instrument } = view.market(of.instrument)
  return `${Price.format(instrument, of.price)},${Size.format(instrument, of.size)}`
}

/** A `Reconcile` changes nothing at the venue, and gives no row. */
export const commandRow = (command: Command.Command, view: View.View): string => {
  if (command._tag === "Reconcile") return ""
  if (command._tag === "CancelAll") return `${command.timeUs},cancel_all,,,,,,\n`
  const names = `${cell(command.instrument)},${cell(command.key)},${cell(command.orderId)}`
  return `${command.timeUs},${types[command._tag]},${names},${command.side},${terms(view, command)}\n`
}

/** A reversal is the opposite trade with the fee handed back, so the file still adds up to positions and fees. */
export const fillRow = (fill: Event.Fill, reversed: boolean, view: View.View): string => {
  const side = (fill.side === "buy") === reversed ? "sell" : "buy"
  const fee = Money.format(reversed ? -fill.fee : fill.fee)
  const names = `${cell(fill.instrument)},${cell(fill.orderId)}`
  return `${view.nowUs},${names},${side},${terms(view, fill)},${fee},${fill.liquidity}\n`
}
