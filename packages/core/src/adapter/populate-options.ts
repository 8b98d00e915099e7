import type { Fields } from '../types';

type Request = Readonly<Fields> & { readonly path: string };

/** A request nested in `outer`, with the whole path that Mongoose's error for an unknown path names. */
export function nestedUnder<Nested extends Request>(outer: Request, nested: Nested): Nested {
  return { ...nested, _fullPath: `${(outer._fullPath as string | undefined) ?? outer.path}.${nested.path}` };
}
