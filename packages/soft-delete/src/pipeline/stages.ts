import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { Hiding } from '../filter/conditions';

export type Stage = Fields;

/** A collection whose deleted documents a pipeline must not see. */
export interface FilteredCollection extends Hiding {
  /** Whether a lookup by `path` has an index only if it tests for live documents as well. */
  isIndexedForLiveOnly(path: string): boolean;
}

/** The operator of a stage. What is no stage has none, and is left for the server to refuse. */
export const nameOf = (stage: unknown): string => (isPlainObject(stage) && Object.keys(stage)[0]) || '';

/** The stage that keeps live documents, or those with a live one in the field that `prefix` names. */
export const matchLive = ({ form }: Hiding, prefix = ''): Stage => ({
  $match: { [prefix + form.statePath]: form.liveTest() },
});
