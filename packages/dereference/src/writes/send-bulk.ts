import type { mongo } from 'mongoose';
import { methodOf } from '@mongoose-suite/core/adapter/document-members';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import type { Fields } from '@mongoose-suite/core/types';
import { entryOf, groupBy } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { Change, Step } from '../derived/derived';
import { conditionsOf, idsNamedBy } from '../derived/read-update';
import { storeOf, type Changed } from '../store/sync';
import type { Call } from './call';
import { steadyPartOf } from './pin';
import { readMatches } from './read-matches';
import type { Plan, Write } from './write';

const KINDS: Record<string, readonly [Step['kind'], string?]> = {
  insertOne: ['insert', 'document'],
  updateOne: ['update', 'update'],
  updateMany: ['update', 'update'],
  replaceOne: ['replace', 'replacement'],
  deleteOne: ['delete'],
  deleteMany: ['delete'],
};

const FILTERS_PER_READ = 500;

const nameOf = (operation: Fields): string => Object.keys(KINDS).find((name) => operation[name])!;

export const specOf = (operation: unknown): Fields | undefined =>
  typeof operation === 'object' && operation !== null
    ? ((operation as Fields)[nameOf(operation as Fields)] as Fields)
    : undefined;

export function stepOf(operation: Fields, call: Call | undefined): Step {
  const [kind, bodyKey] = KINDS[nameOf(operation)]!;
  const spec = specOf(operation)!;
  return {
    kind,
    filter: (spec.filter ?? {}) as Fields,
    body: bodyKey === undefined ? undefined : (spec[bodyKey] as Fields),
    upsert: !!spec.upsert,
    collation: spec.collation as Step['collation'],
    isSave: call?.kind === 'bulkSave',
    namedOnInsert: call?.namedOnInsert?.get(spec),
  };
}

function withBody(operation: Fields, body: Fields | undefined): Fields {
  const name = nameOf(operation);
  const [spec, key] = [specOf(operation)!, KINDS[name]![1]];
  return key === undefined || body === spec[key] ? operation : { [name]: { ...spec, [key]: body } };
}

/** A document as it is stored. */
const imageOf = (document: Fields): Fields =>
  isDocument(document) ? (methodOf(document, 'toBSON')() as Fields) : document;

/** The server takes `$text` and `$near` only alone. */
const standsAlone = (filter: Fields): boolean =>
  conditionsOf(filter).some(
    ([key, value]) => key === '$text' || /"\$(near|nearSphere|geoNear)"/.test(idKey(value).replaceAll('\\', '')),
  );

/** Steps, with the documents among which are all that they match. */
interface Group {
  readonly plans: readonly Plan[];
  readonly ids: unknown[];
}

/**
 * Reads the documents that steps can match, by `idKey`. A step can make a document match a later one, so only all the
 * filters together cover what one of them matches.
 */
async function readReach(
  write: Write,
  plans: readonly Plan[],
  options: Fields,
  fields: readonly string[],
): Promise<Map<string, Changed>> {
  const reach = new Map<string, Changed>();
  const groups = new Map<string, Step[]>();
  for (const { step, index } of plans) {
    const named = idsNamedBy(step.filter, step.collation);
    for (const id of named ?? []) reach.set(idKey(id), { id });
    if (!named) entryOf(groups, standsAlone(step.filter) ? String(index) : idKey(step.collation), () => []).push(step);
  }
  async function read(filter: Fields, settings: Fields): Promise<void> {
    for await (const batch of readMatches(write, filter, settings, fields)) {
      for (const doc of batch) reach.set(idKey(doc.id), doc);
    }
  }
  const named = fields.length > 0 ? Array.from(reach.values(), ({ id }) => id) : [];
  for (const ids of chunkIds(named)) await read({ _id: { $in: ids } }, {});
  for (const steps of groups.values()) {
    const settings = { ...options, collation: steps[0]!.collation };
    for (const filters of chunkIds(
      steps.map(({ filter }) => steadyPartOf(filter)),
      FILTERS_PER_READ,
    )) {
      await read(filters.length === 1 ? filters[0]! : { $or: filters }, settings);
    }
  }
  return reach;
}

/**
 * An unordered batch sends its updates apart from its other steps, and the driver numbers their upserts as if the
 * updates had stood side by side, from the first one on.
 */
function noteUpserts(write: Write, options: Fields, result: Partial<mongo.BulkWriteResult> | undefined): void {
  const { plans, outcome } = write;
  const updates = plans.filter(({ change }) => change.kind === 'update');
  for (const [key, id] of Object.entries(result?.upsertedIds ?? {})) {
    const meant = options.ordered === false ? updates[Number(key) - updates[0]!.index] : undefined;
    outcome.upserted.push({ step: meant?.step.upsert ? meant.index : Number(key), id });
  }
}

/** One change for all that these steps of one kind may do to a document. */
function mergedChange(plans: readonly Plan[]): Change {
  const lists = plans.map(({ change }) => change.paths);
  const paths = lists.includes(undefined) ? undefined : [...new Set(lists.flatMap((list) => list!))];
  return { kind: plans[0]!.change.kind, paths };
}

function tellWatchers(write: Write, plans: readonly Plan[], docs: readonly Changed[]): void {
  for (const alike of groupBy(plans, ({ change }) => change.kind).values()) {
    const [first] = alike as [Plan];
    if (alike.length > 1) for (const { watchers, change } of alike) write.tell(watchers, change, []);
    const watchers = [...new Set(alike.flatMap((plan) => plan.watchers))];
    write.tell(watchers, alike.length > 1 ? mergedChange(alike) : first.change, docs);
  }
}

/** Sends a `bulkWrite` unchanged but for its derived values, having read which documents it can reach. */
export async function sendBulk(write: Write, operations: readonly Fields[], options: Fields): Promise<unknown> {
  const { plans, outcome } = write;
  const filtered = plans.filter(({ step }) => step.kind !== 'insert');
  const groups: Group[] = [];
  const unnamed: Plan[] = [];
  for (const plan of filtered) {
    const ids = idsNamedBy(plan.step.filter, plan.step.collation);
    if (ids || !plan.needsIds) groups.push({ plans: [plan], ids: ids ?? [] });
    else unnamed.push(plan);
  }
  const fields = [...new Set(filtered.flatMap(({ fieldsBefore }) => fieldsBefore))];
  const toRead = filtered.filter(({ step, needsIds, fieldsBefore }) =>
    unnamed.length > 0 ? step.kind !== 'delete' || needsIds : fieldsBefore.length > 0,
  );
  const reach = await readReach(write, toRead, options, fields);
  const open: Group = { plans: unnamed, ids: Array.from(reach.values(), ({ id }) => id) };
  if (unnamed.length > 0) groups.push(open);
  const matched = groups.map((group) => ({ steps: group.plans.map(({ index }) => index), ids: group.ids }));
  await write.beforeWrite(matched);

  let result: Partial<mongo.BulkWriteResult> | undefined;
  try {
    const filled = operations.map((operation, index) => withBody(operation, write.bodyOf(plans[index]!)));
    return (result = await storeOf(write.model).bulkWrite(filled as never[], options));
  } catch (error) {
    result = (error as Partial<mongo.MongoBulkWriteError>).result;
    throw error;
  } finally {
    noteUpserts(write, options, result);
    outcome.inserted = plans.filter(({ step }) => step.kind === 'insert').map(({ step }) => imageOf(step.body!));
    // A later step may have changed what an earlier one inserted.
    outcome.isPartial ||= groups.length > 0;
    for (const { _id } of outcome.inserted) open.ids.push(_id);
    for (const { id } of outcome.upserted) open.ids.push(id);
    for (const group of matched) write.noteMatched(group);
    // What the read did not find had no fields before this write.
    const changed = (id: unknown): Changed =>
      fields.length > 0 ? { id, before: reach.get(idKey(id))?.before ?? { _id: id } } : { id };
    for (const group of groups) {
      if (group.plans.some(({ watchers }) => watchers.length > 0))
        tellWatchers(write, group.plans, group.ids.map(changed));
    }
  }
}
