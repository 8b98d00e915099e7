import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { methodOf } from '@mongoose-suite/core/adapter/document-members';
import type { Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Outcome, Verifier } from '../derived/derived';
import type { Sync } from '../store/sync';
import { isProjected } from '../values/projection';
import { putCopy } from '../values/put-copy';
import { sameValue } from '../values/same-value';
import { readParents, repairParents, type Difference } from './parents';
import type { ParentRollups } from './relations';
import { rollupsIn } from './totals';

/** Counts the children of parents that a write has just stored. Before that, no child's sync could find them. */
export class ParentVerifier implements Verifier {
  readonly #all: ParentRollups;
  readonly #needsCheck: readonly boolean[];
  /** The values for the documents that go back to the caller, by `idKey`. */
  readonly #values = new Map<string, Pick<Difference, 'rollup' | 'expected' | 'error'>[]>();
  #hasRun = false;

  constructor(all: ParentRollups, needsCheck: readonly boolean[]) {
    this.#all = all;
    this.#needsCheck = needsCheck;
  }

  needsIds(step: number): boolean {
    return this.#needsCheck[step]!;
  }

  async verify({ matched, upserted, inserted, isPartial, returnsDocuments }: Outcome, sync: Sync): Promise<void> {
    const { model, rollups } = this.#all;
    const ids = matched.flatMap((group) => (group.steps.some((step) => this.#needsCheck[step]) ? group.ids : []));
    for (const { id } of upserted) ids.push(id);
    // A second call follows a failure, and the first may have written the inserted parents.
    const isAsInserted = !isPartial && !this.#hasRun;
    this.#hasRun = true;
    if (!isAsInserted) for (const { _id } of inserted) ids.push(_id);
    else {
      for (const [doc, differences] of await repairParents(this.#all.relations(), inserted, sync)) {
        this.#values.set(idKey(doc._id), differences);
      }
    }
    for await (const docs of readParents(
      model,
      rollups,
      ids.filter((id) => id !== undefined),
      sync,
    )) {
      const found = await repairParents(this.#all.relations(), docs, sync);
      for (const doc of returnsDocuments ? docs : []) {
        const stored = rollupsIn(model, rollups, doc).map((rollup) => ({
          rollup,
          expected: readPath(doc, rollup.field.keys),
        }));
        this.#values.set(idKey(doc._id), [...stored, ...(found.get(doc) ?? [])]);
      }
    }
  }

  patch(returned: object, projection: Fields = {}): void {
    if (this.#values.size === 0) return;
    for (const { rollup, expected, error } of this.#values.get(idKey(readPath(returned, ['_id']))) ?? []) {
      const { path, keys } = rollup.field;
      const isWanted = isDocument(returned) ? methodOf(returned, 'isSelected')(path) : isProjected(projection, path);
      if (isWanted && !error && !sameValue(expected, readPath(returned, keys))) putCopy(returned, keys, expected);
    }
  }
}
