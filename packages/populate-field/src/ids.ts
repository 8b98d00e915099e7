import { elementsOf } from '@mongoose-suite/core/adapter/documents';
import { entriesOf, mapLeaves } from '@mongoose-suite/core/filled/positions';
import { plainId } from '@mongoose-suite/core/populate/plain-data';
import type { Container } from '@mongoose-suite/core/schema/fields';
import { idKey, idOf } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Declaration } from './declarations';

/** A copy of the id or ids that a holder has now. */
export function idsOf(holder: object, { field }: Declaration): unknown {
  return mapLeaves(readPath(holder, field.keys), field.containers, plainId);
}

function areSame(value: unknown, ids: unknown, containers: readonly Container[], depth: number): boolean {
  if (value === ids) return true;
  if (value == null || ids == null) return value == null && ids == null;
  if (depth === containers.length) return idKey(idOf(value)) === idKey(ids);
  if (Array.isArray(ids)) {
    const elements = Array.isArray(value) ? elementsOf(value) : [value];
    return elements.length === ids.length && ids.every((id, at) => areSame(elements[at], id, containers, depth + 1));
  }
  const entries = entriesOf(value);
  const known = ids as Map<string, unknown>;
  const isKnown = ([key, each]: [string, unknown]): boolean =>
    known.has(key) && areSame(each, known.get(key), containers, depth + 1);
  return entries.length === known.size && entries.every(isKnown);
}

/** Whether a holder has exactly these ids. */
export function hasIds(holder: object, { field }: Declaration, ids: unknown): boolean {
  return areSame(readPath(holder, field.keys), ids, field.containers, 0);
}
