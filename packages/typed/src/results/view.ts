/**
 * How a result holds its data.
 * `Kind` is a hydrated `'document'`, the `'object'` or `'json'` of its output, or a `'lean'` result.
 * `Fills` says whether autopopulated refs hold their targets, and is `boolean` where they may hold either.
 */
export interface View<Kind = 'document' | 'object' | 'json' | 'lean', Fills = boolean> {
  kind: Kind;
  fills: Fills;
}

/** What a query, `create()` and `save()` give. */
export type Filled = View<'document', true>;

/** A document that no query or save has filled: its refs hold what they were given, ids or documents. */
export type Unfilled = View<'document', boolean>;
