/** `escapement convert`. */
import * as Command from "effect/cli/Command"
import * as Flag from "effect/cli/Flag"
import * as Effect from "effect/Effect"
import { Tape } from "escapement/data"
import * as Config from "../Config.ts"
import * as Flags from "../Flags.ts"
import * as Output from "../Output.ts"
import * as Sources from "../Sources.ts"

export default Command.make(
  "convert",
  {
    files: Flags.files(1),
    out: Flag.String("out").pipe(Flag.withMetavar("TAPE"), Flag.withDescription("The file to write.")),
    instrument: Flags.instrument,
    ...Flags.settings,
    json: Flags.json
  },
  Effect.fnUntraced(function* (flags) {
    const recording = yield* Sources.open(flags, yield* Config.load(flags))
    const written = yield* Tape.write(recording, flags.out).pipe(
      Output.withProgress(recording.label, recording.progress)
    )
    yield* Sources.tellNotices(recording)
    yield* flags.json
      ? Output.json({ tape: flags.out, ...written })
      : Output.print(
          `Wrote ${Output.count(written.events)} events to ${flags.out} (${Output.amount(written.bytes / 1e6, 1)} MB).`
        )
  })
).pipe(Command.withDescription("Write recordings as one tape in Arrow IPC, the fastest input to a backtest."))
