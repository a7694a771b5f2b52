/** The one data file in a zip archive, which is also what an `.npz` file is. */
import * as Zip from "effect/encoding/Zip"
import * as Stream from "effect/Stream"
import { type Chunks, cutOff } from "./bytes.ts"
import { messageOf, quote } from "./error.ts"

/** Folders, and what an archiver or an operating system adds unasked. */
const clutter = /\/$|(^|\/)(\.|__MACOSX\/)/

export async function* unzip(chunks: Chunks): Chunks {
  let chosen: string | undefined
  const content = Stream.fromAsyncIterable(chunks, (cause) => cause).pipe(
    Stream.pipeThroughChannel(Zip.decode()),
    Stream.flatMap(({ body, header: { path } }) => {
      // hftbacktest reads the array named `data`, whatever else is saved beside it.
      if (clutter.test(path) || (path.endsWith(".npy") && chosen === "data.npy")) return Stream.empty
      if (/^(\[Content_Types\]\.xml|_rels\/|xl\/|docProps\/|mimetype$)/.test(path)) {
        return Stream.fail(new Error("it is a workbook or a document. Save it as CSV"))
      }
      if (chosen !== undefined) {
        return Stream.fail(new Error(`the archive holds both ${quote(chosen)} and ${quote(path)}. Unpack it`))
      }
      chosen = path
      return body
    })
  )
  try {
    for await (const bytes of Stream.toAsyncIterable(content)) {
      yield Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)
    }
  } catch (cause) {
    if (!Zip.isZipError(cause)) throw cause
    throw cause.kind === "Truncated"
      ? cutOff("its zip archive ends early")
      : new Error(`the zip archive cannot be read (${messageOf(cause)})`)
  }
}
