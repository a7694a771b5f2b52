/**
 * A pool of worker threads, one backtest in each at a time.
 *
 * A strategy may loop for ever, exit or run out of memory. That ends its thread and its run, and nothing else.
 */
import * as Effect from "effect/Effect"
import * as Latch from "effect/Latch"
import type * as Scope from "effect/Scope"
import * as Semaphore from "effect/Semaphore"
import { Worker } from "node:worker_threads"
import { type Copies, type Job, messageOf, type Outcome } from "./job.ts"

/** Node never unloads a module, and each run loads the strategy afresh. */
const runsPerThread = 500

const spawn = (): Worker => {
  const fromSource = import.meta.url.endsWith(".ts")
  const load = `import(${JSON.stringify(new URL(fromSource ? "thread.ts" : "thread.js", import.meta.url))})`
  // A thread does not inherit the loader with which a checkout runs its TypeScript.
  const loader = fromSource && import.meta.resolve("tsx/esm/api")
  const worker = new Worker(
    loader ? `import(${JSON.stringify(loader)}).then((tsx) => (tsx.register(), ${load}))` : load,
    {
      eval: true,
      stdout: true,
      // Nearly all that a backtest allocates dies young. Rarer collections leave more of each core to the runs.
      resourceLimits: { maxYoungGenerationSizeMb: 192 },
      ...(fromSource ? { execArgv: ["--conditions=source"] } : {})
    }
  )
  // What a strategy prints must not get into the results on stdout.
  worker.stdout.on("data", (chunk: Buffer) => process.stderr.write(chunk))
  return worker
}

class Thread {
  readonly worker = spawn()
  /** Opens once it has loaded its program, or died. */
  readonly started = Latch.makeUnsafe()
  runs = 0
  alive = true
  private death: Outcome | undefined
  private settle: ((outcome: Outcome) => void) | undefined

  constructor() {
    const die = (why: string): void => {
      this.alive = false
      this.death ??= { error: why }
      this.started.openUnsafe()
      this.settle?.(this.death)
    }
    this.worker.on("message", (message: Outcome | "started") =>
      message === "started" ? this.started.openUnsafe() : this.settle?.(message)
    )
    this.worker.on("error", (error) => die(`The run's thread crashed: ${messageOf(error)}`))
    this.worker.on("exit", (status) => die(`The run's thread exited with status ${status}`))
  }

  run(job: Job, copies: Copies): Effect.Effect<Outcome> {
    return Effect.callback((resume) => {
      if (this.death !== undefined) return resume(Effect.succeed(this.death))
      this.runs++
      this.settle = (outcome) => resume(Effect.succeed(outcome))
      this.worker.postMessage([job, copies], [])
      return this.stop
    })
  }

  readonly stop: Effect.Effect<void> = Effect.promise(async () => {
    this.alive = false
    await this.worker.terminate()
  })
}

/** Threads start when they are first needed, and end with the scope. */
export const make = Effect.fnUntraced(function* (
  size: number
): Effect.fn.Return<(job: Job, copies: Copies) => Effect.Effect<Outcome>, never, Scope.Scope> {
  const permits = yield* Semaphore.make(size)
  const idle: Array<Thread> = []
  yield* Effect.addFinalizer(() => Effect.forEach(idle, (thread) => thread.stop, { concurrency: "unbounded" }))

  return Effect.fnUntraced(
    function* (job: Job, copies: Copies) {
      while (idle.at(-1)?.alive === false) idle.pop()
      const thread = idle.pop() ?? new Thread()
      // Starting a thread is no part of a run's time.
      yield* Effect.onInterrupt(thread.started.await, () => thread.stop)
      const outcome = yield* Effect.timeoutOrElse(thread.run(job, copies), {
        duration: job.timeoutMs ?? Infinity,
        orElse: () => Effect.succeed({ error: `The run took longer than ${Number(job.timeoutMs) / 1000} s` })
      })
      if (thread.alive && thread.runs < runsPerThread) idle.push(thread)
      else yield* thread.stop
      return outcome
    },
    (run) => permits.withPermit(run)
  )
})
