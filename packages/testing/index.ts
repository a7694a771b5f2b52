export * as ScriptedVenue from "./ScriptedVenue.ts"
