/** Numbers as spreadsheets of any locale write them. */
import { quote } from "../error.ts"

/** What separates a number's fraction. */
export type Mark = "." | ","

const spacing = /(?<=\d)[\s'’_](?=\d{3})/g
const grouped = { ".": /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/, ",": /^[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$/ }
/** Could be a fraction of three digits, or thousands. */
const ambiguous = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/

export const isMissing = (text: string): boolean => /^(|nan|null|none|#?n\/?a|<na>|nat|\\n|-)$/i.test(text)

/** The decimal mark that a number proves its file to have, if it does. */
const markShownBy = (text: string): Mark | undefined => {
  if (ambiguous.test(text) || !/^[+-]?[\d.,]*[.,]\d+(e[+-]?\d+)?$/i.test(text)) return undefined
  if (grouped["."].test(text)) return "."
  if (grouped[","].test(text)) return ","
  return text.includes(",") ? "," : "."
}

/** Reads the numbers of one file, which all have the same decimal mark. */
export class Numbers {
  private mark: Mark | undefined
  private readonly delimiter: string
  /** The mark that a number which could be read either way was taken to have. */
  private assumed: Mark | undefined

  constructor(delimiter: string, samples: ReadonlyArray<string>) {
    this.delimiter = delimiter
    this.mark = samples.map((text) => markShownBy(text.replace(spacing, ""))).find((mark) => mark !== undefined)
  }

  /** The number with a decimal point and nothing between its thousands. What is no number is left for the caller. */
  plain(written: string): string {
    if (written.length > 200) return written
    const text = written.replace(spacing, "").replace("−", "-")
    if (!/[.,]/.test(text)) return text
    const mark = (this.mark ??= markShownBy(text)) ?? this.assume(text)
    if (mark !== (this.assumed ?? mark)) throw mixed(written)
    const other = mark === "." ? "," : "."
    if (!text.includes(other)) return text.replace(mark, ".")
    if (grouped[mark].test(text)) return text.replaceAll(other, "").replace(mark, ".")
    if (markShownBy(text) === other) throw mixed(written)
    return written
  }

  /** A point is taken at its word, and so is a comma between semicolons, which are chosen to make room for it. */
  private assume(text: string): Mark {
    const mark = text.includes(",") ? "," : "."
    if (!ambiguous.test(text)) return "."
    if (mark === "," && this.delimiter !== ";") {
      throw new Error(`${quote(text)} is ambiguous: its comma may mark decimals or thousands. Write a decimal point`)
    }
    this.assumed ??= mark
    return mark
  }
}

const mixed = (text: string): Error =>
  new Error(`${quote(text)} is ambiguous, since the file has both decimal points and decimal commas. Use one of them`)
