/** Markup in which whatever is put in stays text, and the shell of a page that needs nothing but itself. */
import * as Crypto from "node:crypto"
import * as Fs from "node:fs"
import { clip, fixed, flatten } from "./format.ts"

/** Text that is markup already. */
export class Markup {
  readonly text: string

  constructor(text: string) {
    this.text = text
  }
}

/** What can be put into markup. `false` and `undefined` give nothing. */
export type Content = Markup | string | number | false | undefined | ReadonlyArray<Content>

const render = (content: Content): string => {
  if (content instanceof Markup) return content.text
  if (content === false || content === undefined) return ""
  if (typeof content === "object") return content.map(render).join("")
  return String(content).replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`)
}

/** A template that escapes all its values except other markup, and drops the indentation of its own source. */
export const html = (parts: TemplateStringsArray, ...values: ReadonlyArray<Content>): Markup =>
  new Markup(parts.map((part, at) => part.replace(/\s*\n\s*/g, "\n") + render(values[at])).join(""))

/** An amount, rounded to be read, with every digit in its tooltip. */
export const amount = (exact: string, decimals: number, coloured = false): Markup => {
  const text = fixed(Number(exact), decimals)
  const tone = !coloured || !/[1-9]/.test(text) ? "" : text.startsWith("-") ? "loss" : "gain"
  return html`<data class="${tone}" value="${exact}" title="${exact}">${text}</data>`
}

/** One headline figure. */
export const tile = (name: string, figure: Content, note: Content): Markup =>
  html`<div class="tile">
    <dt>${name}</dt>
    <dd class="figure">${figure}</dd>
    <dd>${note}</dd>
  </div>`

const row = ([name, ...cells]: ReadonlyArray<Content>): Markup =>
  html`<tr>
    <th scope="row">${name}</th>
    ${cells.map((cell) => html`<td>${cell}</td>`)}
  </tr>`

/** A table whose first column names its rows. It scrolls sideways on a narrow screen. */
export const table = (
  id: string,
  head: ReadonlyArray<Content>,
  rows: ReadonlyArray<ReadonlyArray<Content>>,
  foot?: ReadonlyArray<Content>
): Markup =>
  html`<div class="scroll" tabindex="0">
    <table id="${id}">
      <thead>
        <tr>
          ${head.map((name) => html`<th scope="col">${name}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${rows.map(row)}
      </tbody>
      ${
        foot !== undefined &&
        html`<tfoot>
          ${row(foot)}
        </tfoot>`
      }
    </table>
  </div>`

/** A titled card. */
export const section = (title: string, body: Content, note?: Content): Markup =>
  html`<section>
    <h2>${title}</h2>
    ${body}${note !== undefined && html`<p class="note">${note}</p>`}
  </section>`

const mostSettings = 200

/** Nested settings as a list of dotted names. */
export const settings = (json: unknown): Markup => {
  const all = flatten(json)
  const shown = all.slice(0, mostSettings)
  if (all.length > shown.length) shown.push(["…", `${all.length - shown.length} more`])
  return html`<dl class="settings">
    ${shown.map(
      ([name, value]) =>
        html`<div>
          <dt>${clip(name, 140)}</dt>
          <dd>${clip(value, 200)}</dd>
        </div>`
    )}
  </dl>`
}

/** A file of `assets`. The package ships its sources, and the build mirrors their depth, so one path serves both. */
export const asset = (name: string): string =>
  Fs.readFileSync(new URL(`../../../packages/report/assets/${name}`, import.meta.url), "utf8")

/** What a page is made of. */
export interface Page {
  readonly title: string
  readonly subtitle: Content
  readonly synthetic: boolean
  readonly body: Content
  readonly style?: string
  /** Our own code, and the JSON that it finds in the element `#data`. */
  readonly script?: { readonly code: string; readonly data: unknown }
}

/** A whole page. Its policy lets no request out, and no script run but its own. */
export const page = ({ body, script, style = "", subtitle, synthetic, title }: Page): string => {
  // A browser hashes a script after it has normalised the line ends.
  const code = script?.code.replace(/\r\n?/g, "\n")
  const allowed = code === undefined ? "'none'" : `'sha256-${Crypto.hash("sha256", code, "base64")}'`
  const data = JSON.stringify(script?.data ?? null).replaceAll("<", "\\u003c")
  return [
    `<!doctype html><html lang="en"><head><meta charset="utf-8">`,
    `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src ${allowed}">`,
    `<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">`,
    `<title>${render(title)}</title><style>${style}${asset("page.css")}</style></head><body><main>`,
    `<header><h1>${render(title)}${synthetic ? ` <span class="badge">Synthetic data</span>` : ""}</h1>`,
    `<p>${render(subtitle)}</p></header>${render(body)}</main>`,
    code === undefined ? "" : `<script type="application/json" id="data">${data}</script><script>${code}</script>`,
    `</body></html>\n`
  ].join("\n")
}
