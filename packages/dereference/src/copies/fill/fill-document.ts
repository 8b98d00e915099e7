import type { Document } from 'mongoose';
import { isNew, methodOf } from '@mongoose-suite/core/adapter/document-members';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { entryOf } from '@mongoose-suite/core/values/groups';
import type { Copy } from '../declarations/declaration';
import type { DocumentFiller, FillContext } from '../../derived/derived';
import type { Hierarchy } from '../relations/hierarchy';
import { dangles, heldAt } from '../occurrences/expected';
import { isPlural, occurrencesOf, type Occurrence } from '../occurrences/occurrence';
import type { Sources } from '../occurrences/sources';
import type { Target } from '../occurrences/target';
import { allTargetsOf } from '../occurrences/targets-of';
import { overlaps, type Keys } from '../../values/paths';
import { putCopy } from '../../values/put-copy';
import { sameValue } from '../../values/same-value';
import { isDefault, isGiven, takeAt } from './fill-occurrence';
import { loadTogether } from './load-together';
import { sourcesFor, sourcesIn } from './memo';

/** A snapshot that was put in an unsaved document. The ref may change again, and this is not the caller's value. */
interface Taken {
  readonly value: unknown;
  readonly previous: unknown;
}

const taken = new WeakMap<object, Map<object, Map<Copy, Taken>>>();

const holderOf = (occurrence: Occurrence): Document => occurrence.holder as Document;

const isWritten = (doc: Document, keys: Keys): boolean =>
  methodOf(doc, 'directModifiedPaths')().some((path) => overlaps(path.split('.'), keys));

function isRewired(occurrence: Occurrence): boolean {
  const [holder, { field }] = [holderOf(occurrence), occurrence.declaration];
  if (isNew(holder) || isWritten(holder, field.keys) || holder.$isDefault(field.path)) return true;
  const resolution = occurrence.hierarchy.resolutionOf(occurrence.declaration);
  if (resolution.kind !== 'path' || !holder.isSelected(field.path)) return false;
  return (
    isWritten(holder, resolution.keys) || (occurrence.root as Document).isDirectModified(resolution.keys.join('.'))
  );
}

/** A subdocument that was assigned with the id it had counts neither as new nor as changed in its ref. */
const isReassigned = ({ root, prefix }: Occurrence): boolean =>
  prefix !== '' && (root as Document).isDirectModified(prefix.slice(0, -1));

const isOverwritten = (occurrence: Occurrence): boolean =>
  (isReassigned(occurrence) ||
    occurrence.declaration.copies.some(({ keys }) => isWritten(holderOf(occurrence), keys))) &&
  holderOf(occurrence).isSelected(occurrence.declaration.field.path);

const hasMovedWithin = ({ root, holder, declaration }: Occurrence): boolean =>
  declaration.within.some((path) => isWritten(root as Document, path.split('.'))) &&
  (holder as Document).isSelected(declaration.field.path);

/** A document that was loaded without a `within` path cannot tell which sources count. The stored one will. */
const knowsWithin = ({ root, declaration }: Occurrence): boolean =>
  declaration.within.every(
    (path) => (root as Document).isSelected(path) || isWritten(root as Document, path.split('.')),
  );

/** The occurrences of a document whose ref or copies the next save would write. */
function occurrencesToFill(hierarchy: Hierarchy, doc: Document): Occurrence[] {
  const occurrences = occurrencesOf(hierarchy, doc);
  if (isNew(doc)) return occurrences;
  const tests = [isRewired, isOverwritten, hasMovedWithin, hasTaken];
  return occurrences.filter((occurrence) => tests.some((test) => test(occurrence)) && knowsWithin(occurrence));
}

const hasTaken = ({ root, holder }: Occurrence): boolean => taken.get(root)?.has(holder) ?? false;

function mark(occurrence: Occurrence, copy: Copy): void {
  // A subdocument's own method would mark its array too, and turn a `$push` into a `$set` with a version check.
  occurrence.hierarchy.model.base.Document.prototype.markModified.call(occurrence.holder, copy.path);
}

function fillCopies(occurrence: Occurrence, sources: Sources): void {
  const holder = holderOf(occurrence);
  const { declaration } = occurrence;
  const isMoved = !isNew(holder) && holder.isDirectModified(declaration.field.path);
  // Under `onDelete: 'keep'`, saving a dangling ref again must not clear its copy. Only the stored holder can tell.
  const mayKeep = declaration.onDelete === 'keep' && !isPlural(occurrence) && !isMoved && !isNew(occurrence.root);
  if (mayKeep && dangles(occurrence, sources)) return;
  for (const copy of declaration.copies) {
    const value = takeAt(occurrence, copy, sources);
    if (sameValue(value, heldAt(occurrence, copy))) continue;
    putCopy(holder, copy.keys, value);
    // The rest join the update below Mongoose, where they add no version check.
    if (isNew(holder) || (isMoved && holder === occurrence.root && copy.isBeside && !Array.isArray(value)))
      mark(occurrence, copy);
  }
}

function fillSnapshot(occurrence: Occurrence, copy: Copy, sources: Sources): void {
  const { root } = occurrence;
  const holder = holderOf(occurrence);
  const held = heldAt(occurrence, copy);
  const record = taken.get(root)?.get(holder)?.get(copy);
  const isOurs = record !== undefined && sameValue(record.value, held);
  if (!isRewired(occurrence)) return isOurs ? putCopy(holder, copy.keys, record.previous) : undefined;
  if (isNew(holder)) {
    if (!isOurs && isGiven(occurrence, copy)) return;
  } else if (isPlural(occurrence) || (!isOurs && held !== undefined && isWritten(holder, copy.keys))) return;

  const previous = isOurs ? record.previous : held;
  const fresh = takeAt(occurrence, copy, sources);
  const value = fresh === undefined && isNew(holder) && (isOurs || isDefault(occurrence, copy)) ? previous : fresh;
  putCopy(holder, copy.keys, value);
  if (isNew(holder) && fresh !== undefined) mark(occurrence, copy);
  const byHolder = entryOf(taken, root, () => new Map());
  entryOf(byHolder, holder, () => new Map()).set(copy, { value: heldAt(occurrence, copy), previous });
}

function fill(occurrences: readonly Occurrence[], sources: Sources): void {
  for (const occurrence of occurrences) {
    fillCopies(occurrence, sources);
    for (const copy of occurrence.declaration.snapshots) fillSnapshot(occurrence, copy, sources);
  }
}

function fillDocument(hierarchy: Hierarchy, doc: Document, context: FillContext): Promise<void> | undefined {
  const occurrences = occurrencesToFill(hierarchy, doc);
  if (occurrences.length === 0) return undefined;
  const targets = allTargetsOf(occurrences);
  const known = [...(context.batchMemos ?? []), context.memo].map(sourcesIn).find((sources) => sources?.has(targets));
  if (known || targets.length === 0) return void fill(occurrences, known ?? sourcesFor(context));
  return loadTogether(context, targets).then((loaded) => {
    const sources = sourcesFor(context);
    sources.adopt(loaded, targets);
    fill(occurrences, sources);
  });
}

/** The sources that documents seem to need. Hooks, defaults and casting come later and report what is wrong. */
function likelyTargets(hierarchy: Hierarchy, documents: readonly unknown[]): Target[] {
  return documents.flatMap((doc) => {
    if (typeof doc !== 'object' || doc === null) return [];
    try {
      return allTargetsOf(isDocument(doc) ? occurrencesToFill(hierarchy, doc) : occurrencesOf(hierarchy, doc));
    } catch {
      return [];
    }
  });
}

/** A default that loading gave to a copy is not the source's value, and saving it would only have to be undone. */
function ignoreDefaultCopies(hierarchy: Hierarchy, doc: Document): void {
  if (isNew(doc)) return;
  for (const occurrence of occurrencesOf(hierarchy, doc)) {
    const holder = holderOf(occurrence);
    if (isNew(holder)) continue;
    const paths = hasTaken(occurrence) ? occurrence.declaration.all : occurrence.declaration.copies;
    for (const { path } of paths) if (holder.$isDefault(path)) holder.unmarkModified(path);
  }
}

/** Puts copies and snapshots into hydrated holders. */
export const documentFillerOf = (hierarchy: Hierarchy): DocumentFiller => ({
  fill: (doc, context) => fillDocument(hierarchy, doc, context),
  readAhead: (documents, context) => sourcesFor(context).load(likelyTargets(hierarchy, documents)),
  beforeSave: (doc) => ignoreDefaultCopies(hierarchy, doc),
  afterSave: (doc) => void taken.delete(doc),
});
