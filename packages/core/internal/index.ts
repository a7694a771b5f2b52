/** What sibling folders need of the Core, and users do not. */
export { LadderBook } from "./book.ts"
export { nearest } from "./explain.ts"
export { Fifo } from "./fifo.ts"
export { Heap, type Placed } from "./heap.ts"
export type { Ladder } from "./ladder.ts"
export { Limiter } from "./limiter.ts"
export { Register } from "./register.ts"
export { messageOf } from "./message.ts"
