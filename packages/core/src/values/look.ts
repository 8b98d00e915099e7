/** A value's JSON, by which a plain copy of a target that has no id can be told from the others. */
export function lookOf(value: unknown): string {
  return JSON.stringify(value, (_key, inner: unknown) => (typeof inner === 'bigint' ? String(inner) : inner));
}
