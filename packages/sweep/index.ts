export * as Runner from "./Runner.ts"
export * as Sweep from "./Sweep.ts"
