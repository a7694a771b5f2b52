/** What the command line shares with sweeps. */
export * as Source from "./source.ts"
