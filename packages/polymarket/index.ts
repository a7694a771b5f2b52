export * as Polymarket from "./Polymarket.ts"
