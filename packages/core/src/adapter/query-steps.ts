import type { AnyModel, AnyQuery, Fields } from '../types';
import { wrapMember } from '../wrap-member';
import { queryPrototypeOf } from './queries';

interface QueryInternals {
  _fields?: Fields | null;
  _userProvidedFields?: Fields | null;
}

interface PopulateInternals {
  _inheritedReadPreference?: unknown;
  _inheritedReadConcern?: unknown;
}

/** A discriminator's documents are hydrated by what the user selected, and drop any other field that was fetched. */
function showToDiscriminators({ _fields: fields, _userProvidedFields: given }: QueryInternals, before: Fields): void {
  if (!fields || !given) return;
  for (const path of Object.keys(before).filter((key) => !(key in fields))) {
    if (!(path in given) && !(`-${path}` in given)) given[`+${path}`] = 1;
    delete given[path];
    delete given[`-${path}`];
  }
  for (const path of Object.keys(fields).filter((key) => !(key in before))) given[path] = fields[path];
}

/**
 * Wraps the step where a query settles its projection, which follows every pre hook, in cursors too.
 * `owner` is a query or a query prototype. `settle` runs Mongoose's step and gives the projection, to change in place.
 */
export function wrapProjection(owner: object, around: (query: AnyQuery, settle: () => Fields) => void): void {
  wrapMember<(this: AnyQuery) => void>(
    owner,
    '_applyPaths',
    (inner) =>
      function applyPaths() {
        let before: Fields | undefined;
        around(this, () => {
          inner.call(this);
          const fields = (this as QueryInternals)._fields ?? {};
          if (this.model.discriminators) before = { ...fields };
          return fields;
        });
        if (before) showToDiscriminators(this as QueryInternals, before);
      },
  );
}

/** Lets `change` replace each update of a model's queries after every pre hook, just before it is cast. */
export function beforeUpdateCast(model: AnyModel, change: (query: AnyQuery, update: unknown) => unknown): void {
  wrapMember<(this: AnyQuery, update: unknown, ...rest: unknown[]) => unknown>(
    queryPrototypeOf(model),
    '_castUpdate',
    (inner) =>
      function castUpdate(update, ...rest) {
        return inner.call(this, change(this, update), ...rest);
      },
  );
}

/** The read settings that Mongoose 9 hands from a query to a populated path. Mongoose 8 puts them in `options`. */
export function inheritedReadOptionsOf(populateOptions: object): Fields {
  const { _inheritedReadPreference: readPreference, _inheritedReadConcern: readConcern } =
    populateOptions as PopulateInternals;
  return { ...(readPreference != null && { readPreference }), ...(readConcern != null && { readConcern }) };
}
