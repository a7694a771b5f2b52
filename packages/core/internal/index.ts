/** What sibling folders need of the Core, and users do not. */
export { nearest } from "./explain.ts"
export { Fifo } from "./fifo.ts"
export { Heap, type Placed } from "./heap.ts"
export { Limiter } from "./limiter.ts"
export { Register } from "./register.ts"
