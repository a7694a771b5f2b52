export * as ScriptedVenue from "./ScriptedVenue.ts"
export * as VenueContract from "./VenueContract.ts"
