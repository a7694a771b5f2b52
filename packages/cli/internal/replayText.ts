/** What `replay` finds, for people. */
import * as Predicate from "effect/Predicate"
import type * as Schema from "effect/Schema"
import type { Replay } from "escapement/runtime"
import * as Output from "../Output.ts"

/** In the form that `--at` takes. */
const instant = (timeUs: number): string =>
  `${new Date(Math.floor(timeUs / 1000)).toISOString().slice(0, -1)}${String(timeUs % 1000).padStart(3, "0")}Z`

const indent = (lines: ReadonlyArray<string>): Array<string> => lines.map((line) => `  ${line}`)

const section = (title: string, lines: ReadonlyArray<string>): Array<string> =>
  lines.length === 0 ? ["", `${title}: none`] : ["", title, ...indent(lines)]

/** One line for each item of each list, so that two decisions can be read side by side. */
const members = (value: Schema.Json): Array<string> =>
  Object.entries(Predicate.isObject(value) ? value : {}).flatMap(([name, member]) =>
    Array.isArray(member) && member.length > 0
      ? [`${name}:`, ...indent(member.map((item) => JSON.stringify(item)))]
      : [`${name}: ${JSON.stringify(member)}`]
  )

export const differenceText = ({
  event,
  message,
  position,
  recorded,
  replayed,
  timeUs
}: Replay.Difference): Array<string> => [
  `First difference at position ${position}, ${instant(timeUs)}. ${message}.`,
  ...(event === null ? [] : section("Event", [Output.shorten(JSON.stringify(event), 600)])),
  ...section("Recorded", members(recorded)),
  ...section("Replayed", members(replayed))
]

export const storyText = (orderId: string, story: ReadonlyArray<Replay.Moment>): Array<string> => [
  `Order ${orderId}`,
  ...Output.table(
    [["position", "time", ""], ...story.map(({ position, text, timeUs }) => [`${position}`, instant(timeUs), text])],
    "r"
  )
]

/** A table of the given members of some objects. */
const tableOf = (objects: ReadonlyArray<Schema.JsonObject>, names: ReadonlyArray<string>): Array<string> => {
  const cell = (value: Schema.Json | undefined): string =>
    Predicate.isObject(value) ? Object.values(value).join(" ") : Output.shorten(String(value ?? ""), 32)
  const rows = objects.map((object) => names.map((name) => cell(object[name])))
  return objects.length === 0 ? [] : Output.table([names.map((name) => name.replace("_tag", "intent")), ...rows])
}

const bookText = ({ asks, bids }: Replay.State["markets"][number]): Array<string> =>
  Output.table(
    [
      ["size", "bid", "ask", "size"],
      ...Array.from({ length: Math.max(bids.length, asks.length) }, (_, at) => [
        ...(bids[at] ?? ["", ""]).toReversed(),
        ...(asks[at] ?? ["", ""])
      ])
    ],
    "rrrr"
  )

export const stateText = (position: number, state: Replay.State): Array<string> => [
  `After position ${position}, ${instant(state.timeUs)}. PnL ${state.pnl}.`,
  ...state.markets.flatMap((market) =>
    section(
      `${market.instrument}${market.label === undefined ? "" : ` (${market.label})`}, position ${market.position}`,
      bookText(market)
    )
  ),
  ...section(
    "Orders",
    tableOf(state.orders, [
      "id",
      "key",
      "instrument",
      "side",
      "price",
      "size",
      "filled",
      "status",
      "inflight",
      "cancelling",
      "unknown"
    ])
  ),
  ...section("Queue", tableOf(state.queue, ["_tag", "key", "instrument", "side", "price", "size"])),
  ...section("Obligation", members(state.obligation)),
  ...section("Halt", members(state.halt))
]
