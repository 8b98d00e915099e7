import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { isModel } from '@mongoose-suite/core/database/find-model';
import type { ErrorContext } from '@mongoose-suite/core/errors/plugin-error';
import { plainId } from '@mongoose-suite/core/populate/plain-data';
import { hasDynamicRef } from '@mongoose-suite/core/schema/refs';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { isMap, isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Declaration } from './declarations';
import { notATarget, wrongContainer, wrongModel } from './errors';
import { entriesOf } from './ids';
import type { Loaded } from './loaded';

/** What it takes to judge the value assigned to one field. */
export interface Assignee {
  readonly declaration: Declaration;
  /** The name or Model of the target, where it is known. */
  readonly ref: unknown;
  readonly at: ErrorContext;
}

/** The id by which a holder refers to `target`; `undefined` if it has none that fits the id's type. */
function keyOf(target: unknown, { field: { leaf }, foreignField }: Declaration): unknown {
  const key = plainId(readPath(target, foreignField.split('.')));
  if (key == null || Array.isArray(key) || Array.isArray(target)) return undefined;
  try {
    return leaf!.schema ? key : (leaf!.cast(key) ?? undefined);
  } catch {
    return undefined;
  }
}

function idOfTarget(target: unknown, { declaration, ref, at }: Assignee): unknown {
  const expected = isModel(ref) ? ref.modelName : ref;
  if (isDocument(target) && isModel(target.constructor) && typeof expected === 'string') {
    const { modelName, baseModelName } = target.constructor;
    const isOther = modelName !== expected && baseModelName !== expected;
    if (isOther) throw wrongModel(at, modelName, expected, hasDynamicRef(declaration.field));
  }
  const id = keyOf(target, declaration);
  if (id === undefined) throw notATarget(at, target, declaration.foreignField, declaration.idKey);
  return id;
}

type Before = Pick<Loaded, 'ids' | 'value'> | undefined;

/** Whether a new array or Map was built from the loaded one: it holds one of the very same targets, or that had none. */
function isBuiltFrom(targets: readonly unknown[], before: readonly unknown[]): boolean {
  const loaded = new Set(before);
  const wasEmpty = before.every((target) => target == null);
  return targets.some((target) => target != null && (wasEmpty || loaded.has(target)));
}

/** The user never saw the ids whose targets were missing or filtered out, so cannot have meant to remove them. */
function withUnseen(ids: unknown[], before: NonNullable<Before>, { declaration }: Assignee): unknown[] {
  const seen = new Set([...ids, ...(before.value as unknown[]).map((each) => keyOf(each, declaration))].map(idKey));
  const unseen = [...(before.ids as unknown[]).entries()].filter(([, id]) => id != null && !seen.has(idKey(id)));
  if (unseen.length === 0) return ids;
  const given = ids.filter((id) => id !== null);
  const merged: unknown[] = [];
  let taken = 0;
  for (const [position, id] of unseen) {
    while (merged.length < position && taken < given.length) merged.push(given[taken++]);
    merged.push(id);
  }
  return merged.concat(given.slice(taken));
}

/** The id or ids that an assigned value stands for. It throws unless every part of it is a target or `null`. */
export function targetsToIds(value: unknown, assignee: Assignee, before?: Before, depth = 0): unknown {
  const { containers } = assignee.declaration.field;
  if (value == null) return depth === 0 ? value : null;
  if (depth === containers.length) return idOfTarget(value, assignee);
  const isLast = depth === containers.length - 1;
  const inner = (each: unknown, key: string): unknown => {
    const then = before && { ids: readPath(before.ids, [key]), value: readPath(before.value, [key]) };
    return targetsToIds(each, assignee, then, depth + 1);
  };

  if (containers[depth] === 'array') {
    if (!Array.isArray(value)) throw wrongContainer(assignee.at, value, 'array');
    const ids = Array.from(value, (each, index) => inner(each, String(index)));
    const keepsUnseen = isLast && Array.isArray(before?.value) && isBuiltFrom(value, before.value);
    return keepsUnseen ? withUnseen(ids, before, assignee) : ids;
  }
  if (!isMap(value) && !isPlainObject(value)) throw wrongContainer(assignee.at, value, 'map');
  const entries = entriesOf(value);
  const ids = new Map(entries.map(([key, each]) => [key, inner(each, key)]));
  const shown = before?.value;
  const targets = entries.map(([, each]) => each);
  if (isLast && isMap(shown) && isBuiltFrom(targets, [...shown.values()])) {
    for (const [key, id] of entriesOf(before!.ids)) {
      const isUntouched = shown.has(key) ? ids.get(key) === null : !ids.has(key);
      if (shown.get(key) == null && isUntouched) ids.set(key, id);
    }
  }
  return ids;
}
