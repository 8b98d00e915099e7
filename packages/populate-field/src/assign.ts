import type { Document } from 'mongoose';
import { isNew, methodOf } from '@mongoose-suite/core/adapter/document-members';
import { dataOf, isDocument, isTopDocument } from '@mongoose-suite/core/adapter/documents';
import { findModel } from '@mongoose-suite/core/database/find-model';
import { mapLeaves, type Shown } from '@mongoose-suite/core/filled/positions';
import { copyData } from '@mongoose-suite/core/values/copy-data';
import { followPath } from '@mongoose-suite/core/populate/follow-path';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { contextOf, modelOf } from './context';
import type { Declaration } from './declarations';
import { PopulateFieldError, readOnly } from './errors';
import { forgetIdAssignment, isEcho } from './echoes';
import { expectedRef } from './expected-ref';
import { hasIds, idsOf } from './ids';
import { forget, loadedBehind, loadedOf, remember, type Loaded } from './loaded';
import { outlineOfDocument } from './outline';
import { rewriteInput, type Mention } from './rewrite-input';
import { targetsToIds } from './targets-to-ids';

function holderOf(doc: Document, { keys, declaration }: Mention): Document | undefined {
  const stop = followPath(doc, keys).stops.at(-1);
  return stop?.keys.length === declaration.keys.length ? stop.doc : undefined;
}

/** Makes `shown` the field's loaded value, if the holder has the ids that it stands for. What `before` showed stays as it is. */
function keep(holder: Document, declaration: Declaration, { ids, shown }: Shown, before?: Loaded): void {
  if (shown === undefined || !hasIds(holder, declaration, ids)) return;
  const { containers } = declaration.field;
  const connection = modelOf(holder)?.db;
  const target = connection && findModel(connection, expectedRef(declaration, holder));
  const showed = new Set<unknown>();
  mapLeaves(before?.value, containers, (each) => showed.add(each));
  const assigned = new Set<unknown>();
  let isComplete = true;
  // A plain object becomes a document, so that the target's transform decides what its JSON shows.
  const documentOf = (each: object): unknown => {
    if (isTopDocument(each)) return each;
    isComplete &&= target !== undefined;
    return target?.hydrate(
      isDocument(each) ? methodOf(each, 'toObject')({ depopulate: true }) : copyData({ ...dataOf(each) }),
    );
  };
  const value = mapLeaves(shown, containers, (each) => {
    if (each == null) return null;
    const entry = showed.has(each) ? each : documentOf(each);
    if (!showed.has(each) || before!.assigned?.has(each)) assigned.add(entry);
    return entry;
  });
  if (!isComplete) return forget(holder, declaration);
  const origin = before?.isAutopopulated && {
    isAutopopulated: true,
    assigned: assigned.size > 0 ? assigned : undefined,
  };
  remember(holder, { declaration, ids: idsOf(holder, declaration), value, ...origin });
}

/** As `keep`, where the id was given too and wins: a value that does not fit it is passed over. */
export function keepIfItFits(holder: Document, declaration: Declaration, value: unknown): void {
  let given: Shown;
  try {
    given = targetsToIds(value, { declaration, ref: expectedRef(declaration, holder), at: {} });
  } catch (error) {
    if (error instanceof PopulateFieldError) return;
    throw error;
  }
  keep(holder, declaration, given);
}

/** Output shows `null` or `[]` where there is no id. Setting that output again must not store what was absent. */
function staysAbsent({ declaration: { field }, value }: Mention, holder: Document | undefined): boolean {
  if (value !== null && !(Array.isArray(value) && value.length === 0 && field.containers[0] === 'array')) return false;
  if (!holder) return field.options.default === undefined && !(value === null && field.containers[0] === 'array');
  return (
    readPath(holder, field.keys) === undefined &&
    holder.isSelected(field.path) &&
    (!isNew(holder) || '$isSubdocument' in holder)
  );
}

/** `set('user.name', ...)` edits the loaded document. */
function editInside(doc: Document, mention: Mention, loaded: Loaded | undefined): () => void {
  const { declaration, beyond, value, keys } = mention;
  const depth = declaration.field.containers.length;
  const target = readPath(loaded?.value, beyond.slice(0, depth));
  if (isDocument(target) && beyond.length > depth) return () => target.set(beyond.slice(depth).join('.'), value);
  throw readOnly(contextOf(doc, keys.join('.')), declaration.name, declaration.idKey);
}

/** An input to `set()` with each assigned field turned into its id, and what to do once that has been set. */
export interface Assignment {
  readonly input: unknown;
  finish(): void;
}

/** Checks all of an input before anything is changed. `isAlone` is for `doc.user = value` and `set('user', value)`. */
export function planAssignment(doc: Document, given: unknown, isAlone: boolean): Assignment {
  const steps: (() => void)[] = [];

  function replace(mention: Mention): { ids: unknown } | undefined {
    const { declaration, value, keys, sibling } = mention;
    const later = (step: (holder: Document) => void): number =>
      steps.push(() => {
        const holder = holderOf(doc, mention);
        if (!holder) return;
        forgetIdAssignment(holder, declaration);
        step(holder);
      });
    const holder = mention.isInPlace ? holderOf(doc, mention) : undefined;
    const before = holder && loadedOf(holder, declaration);
    if (mention.beyond.length > 0) return void steps.push(editInside(doc, mention, before));

    const idKeys = [declaration.idKey, declaration.field.options.alias].flat();
    if (idKeys.some((key) => typeof key === 'string' && sibling(key) !== undefined)) {
      return void later((each) => keepIfItFits(each, declaration, value));
    }
    const isDirect = isAlone && mention.isInPlace;
    if (isDirect && holder && isEcho(holder, declaration, value)) return undefined;
    // An object that merely lists the field, as a spread or a DTO does, must not clear the id.
    if (value === undefined && !isDirect) return undefined;
    if (!isDirect && staysAbsent(mention, holder)) return void later((each) => keepIfItFits(each, declaration, value));
    const source = (holder && loadedBehind(value, holder, declaration)) ?? before;
    if (value != null && value === source?.readOnly) {
      later((each) => remember(each, source));
      return { ids: mapLeaves(source.ids, declaration.field.containers, (id) => id) };
    }
    const ref = expectedRef(declaration, holder, isDirect ? undefined : sibling);
    const after = targetsToIds(value, { declaration, ref, at: contextOf(doc, keys.join('.')) }, source);
    later((each) => {
      forget(each, declaration);
      keep(each, declaration, after, source);
    });
    return after;
  }

  const input = rewriteInput(outlineOfDocument(doc).top, given, replace, doc);
  return { input, finish: () => steps.forEach((step) => step()) };
}
