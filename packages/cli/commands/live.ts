/** `escapement live`. */
import * as Command from "effect/cli/Command"
import * as Effect from "effect/Effect"
import { join } from "node:path"
import { createInterface } from "node:readline"
import { type Core, type Instrument, Price, type Settings, Size, type VenueSpec } from "escapement/core"
import { Journal, Venue } from "escapement/runtime"
import * as Failure from "../Failure.ts"
import * as Flags from "../Flags.ts"
import { journalLayer } from "../internal/journalLayer.ts"
import * as Session from "../internal/session.ts"
import * as Output from "../Output.ts"

type Risk = NonNullable<Settings.Input["risk"]>

const unlimited = (missing: ReadonlyArray<string>): Failure.UsageError =>
  new Failure.UsageError({
    message: `Live trading needs explicit limits. Set ${missing.join(" and ")}, with --set or in --config.`
  })

/** A limit on either token of a binary market holds for both. */
const positionLimit = (risk: Risk, { binary, id }: Instrument.Instrument): string | number | undefined =>
  risk.instruments?.[id]?.maxPosition ?? risk.instruments?.[binary?.complement ?? id]?.maxPosition ?? risk.maxPosition

/** A rehearsal gets a folder of its own, so that a real run never takes over a stand-in's position. */
const defaultJournal = ({ options, venue }: Session.Session): string => {
  const name = [options.venue, ...(venue.host === undefined ? [] : [venue.host]), ...options.markets.toSorted()].join(
    "-"
  )
  return join("journals", Output.shorten(name, 80).replace(/[^\p{L}\p{N}.-]+/gu, "_"))
}

const planOf = Effect.fnUntraced(function* (
  { config, options, venue }: Session.Session,
  { setup }: Core.Core["Service"],
  specs: ReadonlyArray<VenueSpec.VenueSpec>,
  directory: string
): Effect.fn.Return<Array<string>, Failure.UsageError> {
  const risk = config.core.risk ?? {}
  const markets = specs.flatMap((spec) => spec.instruments)
  const stray = Object.keys(risk.instruments ?? {}).find((id) => !markets.some((market) => market.id === id))
  if (stray !== undefined) {
    yield* Output.note(`Note: risk.instruments.${stray} is none of these markets, so its limits do not apply.`)
  }
  const open = markets.find((instrument) => positionLimit(risk, instrument) === undefined)
  if (open !== undefined) return yield* unlimited([`risk.maxPosition or risk.instruments.${open.id}.maxPosition`])
  const rows = markets.map((market) => [
    Output.nameOf({ ...market, ...market.binary }),
    Price.format(market, market.tick),
    Size.format(market, market.minSize),
    `±${positionLimit(risk, market)}`
  ])
  return [
    ...Output.table([
      ["Venue", venue.host === undefined ? `${options.venue}, with REAL MONEY` : `${options.venue}, at ${venue.host}`],
      ["Strategy", `${setup.strategy} ${JSON.stringify(setup.params)}`],
      ["Loss limit", String(risk.maxLoss)],
      [
        "Journal",
        `${directory} (${(yield* Journal.exists(directory)) ? "a restart: it takes over the run in there" : "new"})`
      ]
    ]),
    "",
    ...Output.table([["Market", "Tick", "Least size", "Position limit"], ...rows], "lrrr"),
    "",
    "A halt or a stop cancels every open order of the account in these markets, also those placed by hand."
  ]
})

const confirm: Effect.Effect<void, Failure.UsageError> = Effect.callback((resume) => {
  const refuse = (message: string): void => resume(Effect.fail(new Failure.UsageError({ message })))
  process.stderr.write('\nType "yes" to start trading: ')
  const lines = createInterface({ input: process.stdin, terminal: false })
  lines.once("close", () => refuse("There was no answer, so nothing was sent. To start unattended, give --yes."))
  lines.once("line", (answer) => {
    lines.removeAllListeners("close").close()
    if (answer.trim().toLowerCase() === "yes") resume(Effect.void)
    else refuse('The answer was not "yes", so nothing was sent.')
  })
  return Effect.sync(() => lines.close())
})

export default Command.make(
  "live",
  {
    ...Session.flags,
    journal: Flags.text("journal", "DIR", "The journal's folder. By default, one in journals/, named for the markets."),
    yes: Flags.toggle("yes", "Start without asking.")
  },
  Effect.fnUntraced(function* (flags) {
    const session = yield* Session.prepare("Live", flags)
    const { config, metadata, venue } = session
    const { instruments, maxLoss, maxPosition } = config.core.risk ?? {}
    const missing = [
      ...(maxPosition === undefined && instruments === undefined ? ["risk.maxPosition"] : []),
      ...(maxLoss === undefined ? ["risk.maxLoss"] : [])
    ]
    if (missing.length > 0) return yield* unlimited(missing)

    // The plan comes from the public feed, so the account is not touched before the answer.
    const specs = yield* Effect.provide(
      Venue.Venue.useSync((feed) => feed.specs.map((spec) => ({ ...spec, trades: true }))),
      venue.feed
    )
    const directory = flags.journal ?? defaultJournal(session)
    yield* Output.note(...(yield* planOf(session, yield* session.makeCore(specs), specs, directory)))
    if (!flags.yes) yield* confirm

    const journal = yield* journalLayer(directory, { ...config.journal, metadata })
    yield* Effect.provide(Session.run(session, venue.trading), journal)
  })
).pipe(Command.withDescription("Trade with real orders. Needs keys, and position and loss limits."))
