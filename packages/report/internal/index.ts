/** What the sweep's output shares with the report. */
export * as Csv from "./csv.ts"
export * as Format from "./format.ts"
export * as Html from "./html.ts"
export { Staging } from "./staging.ts"
