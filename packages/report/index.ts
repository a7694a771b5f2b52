export * as Report from "./Report.ts"
export * as SweepReport from "./SweepReport.ts"
