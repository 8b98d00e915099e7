import type { ClientSession, Document } from 'mongoose';
import { sessionOf } from '@mongoose-suite/core/database/sessions';
import type { AnyModel } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import type { Copy } from '../declarations/rule';
import { checkedFamilyOf } from '../links/catalog';
import type { Family } from '../links/family';
import { dangles, heldAt } from '../sync/expected';
import { isPlural, sitesOf, type Site } from '../sync/sites';
import type { Sources } from '../sync/sources';
import { allTargetsOf, type Target } from '../sync/targets';
import { overlaps, type Keys } from '../values/paths';
import { putCopy } from '../values/put-copy';
import { sameValue } from '../values/same-value';
import { calls, newSources, openBatches } from './call';
import { isDefault, isGiven, takeAt } from './fill-sites';
import { loadTogether } from './load-together';

/** A snapshot that was put in an unsaved document. The ref may change again, and this is not the caller's value. */
interface Taken {
  readonly value: unknown;
  readonly previous: unknown;
}

const taken = new WeakMap<object, Map<object, Map<Copy, Taken>>>();

/** What the first of a document's hooks read, for the later ones. */
const loaded = new WeakMap<Document, Sources>();

export const forgetSources = (doc: Document): void => void loaded.delete(doc);
export const forgetSnapshots = (doc: object): void => void taken.delete(doc);
export const sourcesFor = (doc: Document): Sources | undefined => loaded.get(doc);

/** By its `$` name, since a schema may have a path named `isNew`. */
export const isNew = (doc: object): boolean => (doc as { $isNew: boolean }).$isNew;

const holderOf = (site: Site): Document => site.holder as Document;

const isWritten = (doc: Document, keys: Keys): boolean =>
  doc.directModifiedPaths().some((path) => overlaps(path.split('.'), keys));

function isRewired(site: Site): boolean {
  const [holder, { field }] = [holderOf(site), site.rule];
  if (isNew(holder) || isWritten(holder, field.keys) || holder.$isDefault(field.path)) return true;
  const aim = site.family.aimOf(site.rule);
  if (aim.kind !== 'path' || !holder.isSelected(field.path)) return false;
  return isWritten(holder, aim.keys) || (site.root as Document).isDirectModified(aim.keys.join('.'));
}

/** A subdocument that was assigned with the id it had counts neither as new nor as changed in its ref. */
const isReassigned = ({ root, prefix }: Site): boolean =>
  prefix !== '' && (root as Document).isDirectModified(prefix.slice(0, -1));

const isOverwritten = (site: Site): boolean =>
  (isReassigned(site) || site.rule.copies.some(({ keys }) => isWritten(holderOf(site), keys))) &&
  holderOf(site).isSelected(site.rule.field.path);

/** The sites of a document whose ref or copies the next save would write. */
export function sitesToFill(family: Family, doc: Document): Site[] {
  const sites = sitesOf(family, doc);
  return isNew(doc) ? sites : sites.filter((site) => isRewired(site) || isOverwritten(site) || hasTaken(site));
}

const hasTaken = ({ root, holder }: Site): boolean => taken.get(root)?.has(holder) ?? false;

function mark(site: Site, copy: Copy): void {
  // A subdocument's own method would mark its array too, and turn a `$push` into a `$set` with a version check.
  site.family.model.base.Document.prototype.markModified.call(site.holder, copy.path);
}

function fillCopies(site: Site, sources: Sources): void {
  const holder = holderOf(site);
  const { rule } = site;
  const isMoved = !isNew(holder) && holder.isDirectModified(rule.field.path);
  // A value that outlived its source may be on its way back into the store. Only the stored holder can tell.
  const mayKeep = rule.onDelete === 'keep' && !isPlural(site) && !isMoved && !isNew(site.root);
  if (mayKeep && dangles(site, sources)) return;
  for (const copy of rule.copies) {
    const value = takeAt(site, copy, sources);
    if (sameValue(value, heldAt(site, copy))) continue;
    putCopy(holder, copy.keys, value);
    // The rest join the update below Mongoose, where they add no version check.
    if (isNew(holder) || (isMoved && holder === site.root && copy.isBeside && !Array.isArray(value))) mark(site, copy);
  }
}

function fillSnapshot(site: Site, copy: Copy, sources: Sources): void {
  const { root } = site;
  const holder = holderOf(site);
  const held = heldAt(site, copy);
  const record = taken.get(root)?.get(holder)?.get(copy);
  const isOurs = record !== undefined && sameValue(record.value, held);
  if (!isRewired(site)) return isOurs ? putCopy(holder, copy.keys, record.previous) : undefined;
  if (isNew(holder)) {
    if (!isOurs && isGiven(site, copy)) return;
  } else if (isPlural(site) || (!isOurs && held !== undefined && isWritten(holder, copy.keys))) return;

  const previous = isOurs ? record.previous : held;
  const fresh = takeAt(site, copy, sources);
  const value = fresh === undefined && isNew(holder) && (isOurs || isDefault(site, copy)) ? previous : fresh;
  putCopy(holder, copy.keys, value);
  if (isNew(holder) && fresh !== undefined) mark(site, copy);
  const byHolder = entryOf(taken, root, () => new Map());
  entryOf(byHolder, holder, () => new Map()).set(copy, { value: heldAt(site, copy), previous });
}

function fill(sites: readonly Site[], sources: Sources): void {
  for (const site of sites) {
    fillCopies(site, sources);
    for (const copy of site.rule.snapshots) fillSnapshot(site, copy, sources);
  }
}

function sessionFor(doc: Document): ClientSession | undefined {
  const call = calls.get(doc);
  if (call?.kind === 'bulkSave') return call.session;
  return doc.$session() ?? (call?.hasSession ? undefined : sessionOf(doc.constructor as AnyModel));
}

async function loadAndFill(
  doc: Document,
  family: Family,
  sites: readonly Site[],
  targets: readonly Target[],
): Promise<void> {
  const session = sessionFor(doc);
  try {
    loaded.set(doc, await loadTogether(family.model, session, targets));
  } catch (error) {
    // An unordered batch would take this for an invalid document, leave it out and succeed.
    const batches = calls.has(doc)
      ? []
      : openBatches.filter((batch) => batch.family === family && batch.session === session);
    for (const batch of batches) batch.failure ??= error;
    throw error;
  }
  fill(sites, loaded.get(doc)!);
}

/** Fills a document's copies in memory. It returns a promise only when sources have to be read. */
export function fillDocument(doc: Document): Promise<void> | undefined {
  const family = checkedFamilyOf(doc.constructor as AnyModel, 'recent');
  if (family.links.length === 0) return undefined;
  const sites = sitesToFill(family, doc);
  if (sites.length === 0) return undefined;
  const targets = allTargetsOf(sites);
  const call = calls.get(doc);
  const session = call || openBatches.length === 0 ? undefined : sessionFor(doc);
  // Nothing ties a document that Mongoose made to its batch. The newest batch read no earlier than the right one.
  const batch =
    call ??
    openBatches.findLast((open) => open.family === family && open.session === session && open.sources?.has(targets));
  const sources = [batch?.sources, loaded.get(doc)].find((known) => known?.has(targets));
  if (!sources && targets.length > 0) return loadAndFill(doc, family, sites, targets);
  fill(sites, sources ?? newSources(family.model, undefined));
  return undefined;
}

/** A default that loading gave to a copy is not the source's value, and saving it would only have to be undone. */
export function ignoreDefaultCopies(doc: Document): void {
  const family = checkedFamilyOf(doc.constructor as AnyModel, 'recent');
  if (isNew(doc) || family.links.length === 0) return;
  for (const site of sitesOf(family, doc)) {
    const holder = holderOf(site);
    if (isNew(holder)) continue;
    const paths = hasTaken(site) ? site.rule.all : site.rule.copies;
    for (const { path } of paths) if (holder.$isDefault(path)) holder.unmarkModified(path);
  }
}
