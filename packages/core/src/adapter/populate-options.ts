import type { SchemaType } from 'mongoose';
import type { Fields } from '../types';

type Request = Readonly<Fields> & { readonly path: string };

/** A request nested in `outer`, with the whole path that Mongoose's error for an unknown path names. */
export function nestedUnder<Nested extends Request>(outer: Request, nested: Nested): Nested {
  return { ...nested, _fullPath: `${(outer._fullPath as string | undefined) ?? outer.path}.${nested.path}` };
}

/** An id as the populate option `getters` looks it up. */
export function throughGetters(type: SchemaType, id: unknown, holder: object): unknown {
  return (type as unknown as { applyGetters(value: unknown, scope: object): unknown }).applyGetters(id, holder);
}
