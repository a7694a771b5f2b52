/** CSV cells. Rows are written from a synchronous observer, where a Channel such as Effect's encoder cannot run. */

const number = /^[+-]?\d+(\.\d+)?(e[+-]?\d+)?$/i
const formula = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/
const needsQuotes = /[",;\t\r\n]/

/** A cell of someone's text. What a spreadsheet would evaluate gets a leading apostrophe; a number stays as it is. */
export const cell = (text: string): string => {
  const inert = formula.test(text) && !number.test(text) ? `'${text}` : text
  return needsQuotes.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert
}
