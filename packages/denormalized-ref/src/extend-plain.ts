import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { objectAt, plainId } from '@mongoose-suite/core/populate/plain-data';
import type { Around } from '@mongoose-suite/core/populate/wrap-documents';
import type { Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { isPlainObject, setOwn } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { visitCopies, type Copy } from './copies';
import { extendCopy } from './extend';
import type { Manner } from './extensions';
import { merge } from './merge';
import { sharedMap } from './shared-map';
import type { CopyPath } from './copy-paths';

/** A key of a plain object, with the value that it does not have at present. */
interface Change {
  readonly object: Fields;
  readonly key: string;
  other: unknown;
}

/** What was merged into one plain copy, so that it can be taken out again. */
interface PlainExtension {
  readonly target: object | null;
  readonly manner: Manner;
  readonly changes: Change[];
}

/** Another copy of the package may read its `target`. */
export const plainExtensions = sharedMap<PlainExtension>('plain');
const copyPathsByRoot = new WeakMap<object, readonly CopyPath[]>();

/** Undoes a change, or does it again. */
function swap(change: Change): void {
  const { object, key, other } = change;
  change.other = Object.hasOwn(object, key) ? object[key] : undefined;
  if (other === undefined) delete object[key];
  else setOwn(object, key, other);
}

/** Takes out what an earlier populate merged, and gives the stored object. */
function restore({ copyPath, holder, stored }: Copy): Fields | undefined {
  const before = stored && plainExtensions.get(stored);
  if (!before) return stored as Fields | undefined;
  before.changes.forEach(swap);
  plainExtensions.delete(stored);
  const { keys, containers } = copyPath.location.schemaPath.field;
  return (containers.length > 0 ? stored : (readPath(holder, keys) ?? undefined)) as Fields | undefined;
}

/** Returns what merges targets into the plain copies of one copy path. A hydrated target gives what its JSON shows. */
export function plainExtender(copyPath: CopyPath, manner: Manner) {
  const { prefersTarget } = manner;
  const outputs = new Map<object, unknown>();
  const outputOf = (target: object): unknown =>
    isDocument(target) ? entryOf(outputs, target, () => target.toJSON()) : target;
  const alone = [copyPath];
  const { keys } = copyPath.location.schemaPath.field;
  let changes: Change[] = [];
  function put(object: Fields, key: string, value: unknown): void {
    changes.push({ object, key, other: Object.hasOwn(object, key) ? object[key] : undefined });
    setOwn(object, key, value);
  }

  return (root: object, copy: Copy, target: object | null): void => {
    let object = restore(copy);
    const fields = target && outputOf(target);
    changes = [];
    if (isPlainObject(fields)) {
      // A document keeps a Mixed value by reference when it is hydrated, so the stored one is left as it is.
      if (!object || copyPath.kind === 'loose') {
        put(objectAt(copy.holder as Fields, keys.slice(0, -1)), keys.at(-1)!, (object = { ...object }));
      }
      merge(object, object, fields, copy.shape, { prefersTarget, put });
    }
    if (!object) return;
    plainExtensions.set(object, { target, manner, changes });
    const copyPaths = copyPathsByRoot.get(root);
    if (copyPaths?.includes(copyPath)) return;
    const isElsewhere = ({ location }: CopyPath): boolean =>
      location.schemaPath !== copyPath.location.schemaPath || String(location.only) !== String(copyPath.location.only);
    copyPathsByRoot.set(root, copyPaths ? [...copyPaths.filter(isElsewhere), copyPath] : alone);
  };
}

/**
 * A cursor with a `batchSize` populates plain objects and hydrates them after, and Mongoose would keep every key.
 * So the merged fields are taken out meanwhile, in place, since other plugins know the objects by their identity.
 */
export const hydrateStoredOnly: Around = (doc, inner, args) => {
  const [raw, options, callback] = args;
  const copyPaths = copyPathsByRoot.get(raw as object);
  if (!copyPaths) return inner.apply(doc, args);

  const found = copyPaths.map((copyPath) => {
    const byPosition = new Map<string, PlainExtension>();
    visitCopies(raw as object, copyPath, ({ stored, positions }) => {
      const extension = stored && plainExtensions.get(stored);
      if (extension) byPosition.set(positions.join('.'), extension);
    });
    return byPosition;
  });
  const changes = [...new Set(found.flatMap((each) => [...each.values()]))].flatMap((each) => each.changes);
  changes.toReversed().forEach(swap);
  try {
    inner.call(doc, raw, typeof options === 'function' ? undefined : options);
  } finally {
    changes.forEach(swap);
  }

  copyPaths.forEach((copyPath, index) =>
    visitCopies(doc, copyPath, (copy) => {
      const extension = found[index]!.get(copy.positions.join('.'));
      const id = plainId(readPath(copy.idLocation.holder, copy.idLocation.keys));
      if (extension) extendCopy(copy, id, extension.target, extension.manner);
    }),
  );
  const done = typeof options === 'function' ? options : callback;
  if (typeof done === 'function') done(null, doc);
  return doc;
};
