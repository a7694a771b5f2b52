/** Gives a written value the type that its Schema wants, where that loses nothing: `runId=42` is a text, `"10"` a count. */
import * as Predicate from "effect/Predicate"
import type * as SchemaAST from "effect/SchemaAST"

const number = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i

const words = new Map([
  ...["true", "yes", "on"].map((word) => [word, true] as const),
  ...["false", "no", "off"].map((word) => [word, false] as const)
])

const membersOf = (ast: SchemaAST.AST): ReadonlyArray<SchemaAST.AST> =>
  ast._tag === "Union" ? ast.types.flatMap(membersOf) : [ast]

/** `ast` is that of the Schema's encoded side. What cannot be mended is left for the Schema to refuse. */
export const coerce = (ast: SchemaAST.AST, value: unknown): unknown => {
  const members = membersOf(ast)
  const takes = (tag: "String" | "Number" | "Boolean" | "Null"): boolean =>
    members.some(
      (member) => member._tag === tag || (member._tag === "Literal" && typeof member.literal === tag.toLowerCase())
    )
  const structs = members.filter((member) => member._tag === "Objects")
  const item = members.find((member) => member._tag === "Arrays")?.rest[0]

  if (Predicate.isObject(value)) {
    const fields = structs.flatMap((struct) => struct.propertySignatures)
    const entries = Object.entries(value).map(([key, inner]) => {
      const named = fields.filter(({ name }) => name === key)
      const type = named.length > 1 ? undefined : (named[0] ?? structs[0]?.indexSignatures[0])?.type
      return [key, type === undefined ? inner : coerce(type, inner)]
    })
    return Object.fromEntries(entries)
  }
  if (Array.isArray(value)) return item === undefined ? value : value.map((inner) => coerce(item, inner))
  // In YAML, a group whose lines are all commented out.
  if (value === null) return structs.length > 0 && !takes("Null") ? {} : value
  if (item !== undefined && !takes("String") && !takes("Number")) {
    const parts = String(value)
      .replace(/^\[(.*)\]$/, "$1")
      .split(",")
    return parts.filter((part) => part.trim() !== "").map((part) => coerce(item, part.trim()))
  }
  if (!Predicate.isString(value)) {
    return takes("String") && !takes(Predicate.isNumber(value) ? "Number" : "Boolean") ? String(value) : value
  }
  if (members.some((member) => member._tag === "String" || (member._tag === "Literal" && member.literal === value)))
    return value
  if (takes("Number") && number.test(value.trim())) return Number(value)
  return takes("Boolean") ? (words.get(value.trim().toLowerCase()) ?? value) : value
}
