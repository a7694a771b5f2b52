/** Where a canonical event comes from. The numbers break ties within a millisecond, and are fixed for good. */

/** A public trade. */
export const TRADE = 0

/** A book update, a snapshot or a ticker. */
export const BOOK = 1

/** A mark price. */
export const MARK = 2

/** A forced order. */
export const LIQUIDATION = 3

/** Open interest. */
export const OPEN_INTEREST = 4

/** A funding rate. */
export const FUNDING = 5

/** One of the six sources. */
export type SourceType = 0 | 1 | 2 | 3 | 4 | 5
