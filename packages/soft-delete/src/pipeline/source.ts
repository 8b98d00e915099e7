import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { liveTest } from '../filter/conditions';

export type Stage = Fields;

/** A collection whose deleted documents a pipeline must not see. */
export interface Source {
  readonly flag: string;
  /** Whether a lookup by `path` has an index only if it tests the flag as well. */
  isIndexedForLiveOnly(path: string): boolean;
}

/** The operator of a stage. What is no stage has none, and is left for the server to refuse. */
export const nameOf = (stage: unknown): string => (isPlainObject(stage) && Object.keys(stage)[0]) || '';

export const matchLive = (path: string): Stage => ({ $match: { [path]: liveTest() } });
