import type { Document } from 'mongoose';
import type { AnyQuery, Fields } from '@mongoose-suite/core/types';
import { deleteFirst, deleteMatches, runDelete } from '../cascade/delete';
import { pick, type Call } from '../cascade/job';
import { refreshDocument, stateOf } from '../refresh-document';
import { settingsOf } from '../settings';
import { ownFilterOf, scopeOf, SCOPE_OPTIONS, withinScope } from './scope';

/** The options of a delete that concern its filter, and so no other write of its cascade. */
const OF_FILTER = ['collation', 'let', 'hint', 'strictQuery', 'sanitizeFilter', 'translateAliases'];
/** Those that an `updateMany` has no use for. Any other, such as an app's own `tenant`, goes to every write. */
const OF_DELETE = [
  ...['sort', 'projection', 'fields', 'limit', 'skip', 'includeResultMetadata', 'requireFilter', 'upsert'],
  ...['readConcern', 'readPreference', ...OF_FILTER, ...SCOPE_OPTIONS],
];

const owners = new WeakMap<AnyQuery, Document>();

/** Notes the document whose `deleteOne()` made a query, to keep it up to date. */
export function markAsOwnedBy(query: AnyQuery, doc: Document): void {
  owners.set(query, doc);
}

function callOf(query: AnyQuery, method: string, filter: Fields, sent: Fields): Call {
  const ofMongoose = query.mongooseOptions() as Fields;
  const options = Object.fromEntries(Object.entries(sent).filter(([key]) => !OF_DELETE.includes(key)));
  return {
    model: query.model,
    name: method,
    filter: ownFilterOf(filter, sent) as Fields,
    options: { ...options, ...pick(ofMongoose, ['timestamps']) },
    filterOptions: pick({ ...sent, ...ofMongoose }, OF_FILTER),
    sort: sent.sort,
  };
}

/**
 * Gives what stands in for the driver's `deleteOne`, `deleteMany` or `findOneAndDelete`, and answers in its form.
 * It is called after the query's hooks and before its filter is cast: the `updateMany` that the delete becomes casts
 * the filter too, and a cast filter would be sanitised and run through setters a second time.
 */
export function softDeleterFor(query: AnyQuery, method: string): (options: Fields) => Promise<unknown> {
  const { model } = query;
  const uncast = query.clone().getFilter() as Fields;

  return async function deleteSoftly(options) {
    const scope = scopeOf(model, options);
    const call = callOf(query, method, uncast, options);
    const inScope = (filter: Fields): Fields => withinScope(filter, scope, settingsOf(model)!) as Fields;
    if (method === 'deleteMany') {
      const result = await runDelete(call, undefined, (job, filter) => deleteMatches(job, inScope(filter), false));
      return { acknowledged: true, deletedCount: result?.deletedCount ?? 0 };
    }

    const value = await runDelete(call, undefined, async (job, filter) => {
      const deleted = await deleteFirst(job, inScope(filter));
      const owner = owners.get(query);
      if (owner) refreshDocument(owner, await stateOf(job, owner));
      if (!deleted || method === 'deleteOne') return deleted;
      const projection = options.projection as Fields | undefined;
      // A positional projection needs the condition that picks the element.
      const { [job.form.statePath]: _state, ...rest } = filter;
      const picks = Object.keys(projection ?? {}).some((path) => path.endsWith('.$')) ? rest : {};
      return job.readOne(model, { ...picks, _id: { $eq: deleted.id } }, projection);
    });
    if (method === 'deleteOne') return { acknowledged: true, deletedCount: value ? 1 : 0 };
    if (!options.includeResultMetadata) return value ?? null;
    return { lastErrorObject: { n: value ? 1 : 0 }, value: value ?? null, ok: 1 };
  };
}
