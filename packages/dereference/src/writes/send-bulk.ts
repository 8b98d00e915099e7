import type { mongo } from 'mongoose';
import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import type { Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { storeOf } from '../sync/sync';
import { collectIds, readBefore } from './before';
import type { Call } from './call';
import type { Write } from './follow';
import { imageOf, needsIds, type Plan, type Step } from './plan';
import { conditionsOf, idsNamedBy } from './read-update';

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

function withBody(operation: Fields, { step, body }: Plan): Fields {
  const name = nameOf(operation);
  return body === step.body ? operation : { [name]: { ...specOf(operation), [KINDS[name]![1]!]: body } };
}

/** The server takes `$text` and `$near` only alone. */
const standsAlone = (filter: Fields): boolean =>
  conditionsOf(filter).some(
    ([key, value]) => key === '$text' || /"\$(near|nearSphere|geoNear)"/.test(idKey(value).replaceAll('\\', '')),
  );

/** A step can make a document match a later one, so only all the filters together cover what one of them matches. */
async function idsInReach(write: Write, plans: readonly Plan[], options: Fields): Promise<Map<string, unknown>> {
  const ids = new Map<string, unknown>();
  const groups = new Map<string, Step[]>();
  for (const [index, { step }] of plans.entries()) {
    if (step.kind === 'insert' || (step.kind === 'delete' && !needsIds(plans[index]!))) continue;
    const named = idsNamedBy(step.filter, step.collation);
    for (const id of named ?? []) ids.set(idKey(id), id);
    if (named) continue;
    const key = standsAlone(step.filter) ? String(index) : idKey(step.collation);
    entryOf(groups, key, () => []).push(step);
  }
  for (const steps of groups.values()) {
    const settings = { ...options, collation: steps[0]!.collation };
    for (const filters of chunkIds(
      steps.map(({ filter }) => filter),
      FILTERS_PER_READ,
    )) {
      await collectIds(write, filters.length === 1 ? filters[0]! : { $or: filters }, settings, ids);
    }
  }
  return ids;
}

function noteUpserts(write: Write, plans: readonly Plan[], result: Partial<mongo.BulkWriteResult> | undefined): void {
  for (const [index, id] of Object.entries(result?.upsertedIds ?? {}))
    write.upserted.push({ plan: plans[Number(index)]!, id });
}

/** Sends a `bulkWrite` unchanged but for its copies, having read which documents it can reach. */
export async function sendBulk(
  write: Write,
  operations: readonly Fields[],
  plans: readonly Plan[],
  options: Fields,
): Promise<unknown> {
  const matched: Write['matched'] = [];
  const unnamed: Plan[] = [];
  for (const plan of plans.filter(({ step }) => step.kind !== 'insert')) {
    const ids = idsNamedBy(plan.step.filter, plan.step.collation);
    if (ids || !needsIds(plan)) matched.push({ plans: [plan], ids: ids ?? [] });
    else unnamed.push(plan);
  }
  const reach = unnamed.length > 0 ? [...(await idsInReach(write, plans, options)).values()] : [];
  if (unnamed.length > 0) matched.push({ plans: unnamed, ids: reach });
  await readBefore(
    write,
    matched.flatMap((group) => (group.plans.some(({ needsReview }) => needsReview) ? group.ids : [])),
  );
  for (const {
    plans: [plan],
    ids,
  } of matched) {
    const stored = plan!.step.isSave ? write.before.get(idKey(ids[0])) : undefined;
    if (stored) plan!.fill?.spareSnapshots(stored);
  }

  let result: Partial<mongo.BulkWriteResult> | undefined;
  try {
    const filled = operations.map((operation, index) => withBody(operation, plans[index]!));
    return (result = await storeOf(write.model).bulkWrite(filled as never[], options));
  } catch (error) {
    result = (error as Partial<mongo.MongoBulkWriteError>).result;
    throw error;
  } finally {
    for (const group of matched) write.matched.push(group);
    noteUpserts(write, plans, result);
    write.inserted = plans.filter(({ step }) => step.kind === 'insert').map(({ body }) => imageOf(body!));
    if (unnamed.length > 0)
      for (const id of [...write.inserted.map(({ _id }) => _id), ...write.upserted.map(({ id }) => id)]) reach.push(id);
    // A later step may have changed what an earlier one inserted.
    write.isPartial ||= matched.length > 0;
  }
}
