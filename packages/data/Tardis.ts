/** The CSV files of Tardis.dev. */
import * as Format from "./Format.ts"
import { detect } from "./internal/tardis/layout.ts"
import { TardisReader } from "./internal/tardis/reader.ts"

/**
 * Reads `incremental_book_L2`, `book_snapshot_5` and `_25`, `quotes`, `book_ticker`, `trades`, `derivative_ticker` and
 * `liquidations`. The columns tell the type, except that liquidations differ from trades only by the file's name.
 */
export const format: Format.Format = Format.text({
  name: "Tardis CSV",
  detect,
  read: (context) => new TardisReader(context)
})
