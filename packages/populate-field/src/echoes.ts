import type { Document } from 'mongoose';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { mapLeaves } from '@mongoose-suite/core/filled/positions';
import { lookOf } from '@mongoose-suite/core/values/look';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { Declaration } from './declarations';
import { hasIds, idsOf } from './ids';
import { loadedOf } from './loaded';
import { keyOf } from './targets-to-ids';

// `Object.assign(post, json)` assigns `userId` and then `user`, one at a time. Where the JSON is the post's own with
// another id, `user` still describes the old target and would set the id back. So an assignment that only echoes
// what the field was before its id was assigned, in the same run of code, gives way to the id, as it does in `set()`.

interface Earlier {
  readonly ids: unknown;
  /** `undefined` if the field was not populated. */
  readonly value: unknown;
}

const justAssigned = new Map<Document, Map<Declaration['path'], Earlier>>();

/** To be called before a holder's id is assigned. */
export function noteIdAssignment(holder: Document, declaration: Declaration): void {
  // Fake timers replace `queueMicrotask`, and leave promises alone.
  if (justAssigned.size === 0) void Promise.resolve().then(() => justAssigned.clear());
  const earlier = { ids: idsOf(holder, declaration), value: loadedOf(holder, declaration)?.value };
  entryOf(justAssigned, holder, () => new Map()).set(declaration.path, earlier);
}

/** To be called after a target is assigned. That sets the id too, which is no assignment of the app's. */
export function forgetIdAssignment(holder: Document, { path }: Declaration): void {
  justAssigned.get(holder)?.delete(path);
}

function leavesOf(value: unknown, { field }: Declaration): unknown[] {
  const leaves: unknown[] = [];
  mapLeaves(value, field.containers, (leaf) => leaf == null || leaves.push(leaf));
  return leaves;
}

export function isEcho(holder: Document, declaration: Declaration, value: unknown): boolean {
  const earlier = justAssigned.get(holder)?.get(declaration.path);
  if (!earlier || value === undefined) return false;
  forgetIdAssignment(holder, declaration);
  const [given, shown, ids] = [value, earlier.value, earlier.ids].map((each) => leavesOf(each, declaration));
  if (given!.length === 0) {
    return earlier.value === undefined ? hasIds(holder, declaration, earlier.ids) : shown!.length === 0;
  }
  const keys = new Set(ids!.map(idKey));
  const looks = new Set(shown!.map(lookOf));
  const isOld = (each: unknown): boolean => {
    const key = keyOf(each, declaration);
    return key === undefined ? looks.has(lookOf(each)) : keys.has(idKey(key));
  };
  return given!.every((each) => !isDocument(each) && isOld(each));
}
