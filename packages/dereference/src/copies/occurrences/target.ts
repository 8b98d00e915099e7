import { idKey } from '@mongoose-suite/core/values/id-key';
import { castId } from '../../values/cast-id';
import type { Dependency } from '../relations/dependency';

/** One source document, which may or may not exist. */
export interface Target {
  readonly dependency: Dependency;
  /** As the source stores it; `undefined` for a value that no source can have as its id. */
  readonly id: unknown;
  readonly key: string;
  /** The declaration's `within` paths, and the `idKey` of the holder's values there. */
  readonly within: { readonly paths: readonly string[]; readonly key: string } | undefined;
}

export function targetOf(dependency: Dependency, value: unknown, within?: Target['within']): Target {
  const id = castId(dependency.idType, value);
  return { dependency, id, key: id === undefined ? `!${idKey(value)}` : idKey(id), within };
}

export const sameTarget = (a: Target | undefined, b: Target | undefined): boolean =>
  a?.dependency === b?.dependency && a?.key === b?.key;
