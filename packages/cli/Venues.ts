/** What `VENUE MARKET…` names: the live side of each adapter, behind one face. */
import * as Argument from "effect/cli/Argument"
import * as Flag from "effect/cli/Flag"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Stream from "effect/Stream"
import { Binance } from "escapement/binance"
import type { Settings } from "escapement/core"
import { Polymarket } from "escapement/polymarket"
import type { Venue } from "escapement/runtime"
import * as Config from "./Config.ts"
import * as Flags from "./Flags.ts"

type Failure = Venue.VenueError | Settings.SettingsError

/** A venue with its markets and settings applied. */
export interface Connector {
  readonly feed: Layer.Layer<Venue.Venue, Failure>
  readonly trading: Layer.Layer<Venue.Venue, Failure>
  readonly frames: Stream.Stream<string, Failure>
  readonly isHeader: (line: string) => boolean
  /** Where its traffic goes, if not to the real venue. */
  readonly host: string | undefined
}

interface Adapter<Options> {
  feed(markets: ReadonlyArray<string>, options: Options): Connector["feed"]
  layer(markets: ReadonlyArray<string>, options: Options): Connector["trading"]
  frames(markets: ReadonlyArray<string>, options: Options): Connector["frames"]
  readonly isHeader: Connector["isHeader"]
}

const apply = <Options extends { readonly endpoint?: string }>(
  adapter: Adapter<Options>,
  markets: ReadonlyArray<string>,
  options: Options
): Connector => ({
  feed: adapter.feed(markets, options),
  trading: adapter.layer(markets, options),
  frames: adapter.frames(markets, options),
  isHeader: adapter.isHeader,
  host: options.endpoint === undefined ? undefined : URL.parse(options.endpoint)?.host
})

/** The arguments and flags of every command that connects to a venue. */
export const flags = {
  venue: Flags.venue,
  markets: Argument.String("MARKET").pipe(
    Argument.withDescription("Binance symbols, or Polymarket slugs or ids."),
    Argument.variadic({ min: 1 })
  ),
  endpoint: Flags.text("endpoint", "URL", "Send all of the venue's traffic to this base, such as a stand-in's."),
  duration: Flags.integer("duration", 1, 31_536_000, "Stop after this many seconds.").pipe(Flag.withMetavar("SECONDS")),
  ...Flags.settings
}

/** The values of `flags`. */
export interface Choice extends Config.Flags {
  readonly venue: "binance" | "polymarket"
  readonly markets: ReadonlyArray<string>
  readonly endpoint: string | undefined
  readonly duration: number | undefined
}

/** The settings, with `--endpoint` among them. */
export const readSettings = (choice: Choice): ReturnType<typeof Config.read> =>
  Effect.map(Config.read(choice), (written) =>
    choice.endpoint === undefined ? written : Config.assign(written, `${choice.venue}.endpoint`, choice.endpoint)
  )

/** The chosen venue. Nothing connects until one of its parts is run. */
export const connector = ({ markets, venue }: Choice, config: Config.Config): Connector =>
  venue === "binance" ? apply(Binance, markets, config.binance) : apply(Polymarket, markets, config.polymarket)
