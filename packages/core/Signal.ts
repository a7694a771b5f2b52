/** A named, Schema-typed value that effectful code (a model, an HTTP feed, an operator) sends to a strategy. */
import * as Schema from "effect/Schema"

/** Both ends of a signal. Send it with `Runtime.signal`. */
export interface Signal<A> {
  readonly name: string
  /** The value's JSON form, which is what the stream and the journal hold. */
  readonly codec: Schema.Codec<A, Schema.Json>
  /** The value, if `input` is this signal. */
  read(input: { readonly _tag: string }): A | undefined
}

/** Declares a signal. */
export const make = <A, I>(name: string, schema: Schema.Codec<A, I>): Signal<A> => {
  const codec = Schema.toCodecJson(schema)
  const decode = Schema.decodeUnknownSync(codec)
  return {
    name,
    codec,
    read: (input: { readonly _tag: string; readonly name?: string; readonly value?: unknown }) =>
      input._tag === "Signal" && input.name === name ? decode(input.value) : undefined
  }
}
