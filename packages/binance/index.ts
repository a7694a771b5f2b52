export * as Binance from "./Binance.ts"
