/** The suite's plugins by name: the function that applies each, and the field options that it reads. */
export const PLUGINS: Readonly<Record<string, { readonly exported: string; readonly options: readonly string[] }>> = {
  autopopulate: { exported: 'autopopulate', options: ['autopopulate'] },
  'populate-field': { exported: 'populateField', options: ['populateField'] },
  'denormalized-ref': { exported: 'denormalizedRef', options: [] },
  'soft-delete': { exported: 'softDelete', options: ['onSoftDelete'] },
  softDeleteJoins: { exported: 'softDeleteJoins', options: [] },
  dereference: { exported: 'dereference', options: ['dereference', 'rollup'] },
};
