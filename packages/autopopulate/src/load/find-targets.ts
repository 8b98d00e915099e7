import { dataOf } from '@mongoose-suite/core/adapter/documents';
import { castId } from '@mongoose-suite/core/database/cast-id';
import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import type { AnyQuery, Fields } from '@mongoose-suite/core/types';
import { copyData } from '@mongoose-suite/core/values/copy-data';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { PopulateOptions } from 'mongoose';
import { depthOptions, depthUnder } from '../depth';
import type { Target, Wanted } from './targets';
import { Task } from './task';

/** Targets are matched by `_id`, so a `select` that drops it has it dropped afterwards. */
function selectWithId(select: unknown): { select: unknown; dropsId: boolean } {
  if (typeof select === 'string' || Array.isArray(select)) {
    const keys = typeof select === 'string' ? select.split(/\s+/) : (select as unknown[]);
    return { select: keys.filter((key) => key !== '-_id').join(' '), dropsId: keys.includes('-_id') };
  }
  if (!isPlainObject(select)) return { select: select || undefined, dropsId: false };
  const { _id, ...rest } = select;
  const dropsId = _id === 0 || _id === false;
  return { select: copyData(dropsId ? rest : select), dropsId };
}

function filterOf({ model, options }: Target, ids: unknown[]): Fields {
  const match = copyData((options.match ?? {}) as Fields);
  const { _id: own } = match;
  if (own !== undefined) match.$and = [...((match.$and as Fields[] | undefined) ?? []), { _id: own }];
  match._id = model.base.trusted({ $in: ids });
  return match;
}

async function findChunk(task: Task, target: Target, ids: unknown[], byKey: Map<string, Wanted[]>): Promise<void> {
  const { model, options } = target;
  const { select, dropsId } = selectWithId(options.select);
  const queryOptions = Object.assign({}, options.options, depthOptions(task.depth));
  // A lean transform may remove the `_id`, so it runs once the targets are matched.
  const { transform, ...lean } = isPlainObject(queryOptions.lean) ? queryOptions.lean : ({} as Fields);
  if (transform) queryOptions.lean = lean;

  const query = model.find(filterOf(target, ids), select as Fields, queryOptions) as AnyQuery;
  if (options.populate) query.populate(copyData(options.populate) as PopulateOptions);
  if (options.populate && model.baseModelName) {
    for (const populate of Object.values(query.mongooseOptions().populate ?? {})) populate.strictPopulate = false;
  }
  task.watch(query);
  for (const doc of (await query.exec()) as (object | null)[]) {
    if (doc == null) continue;
    const data = dataOf(doc);
    for (const wanted of byKey.get(idKey(data._id)) ?? []) {
      wanted.found = doc;
      wanted.isDocument = data !== doc;
    }
    if (dropsId) delete data._id;
    if (typeof transform === 'function') transform(doc);
  }
}

/** The tasks that load one model's ids for one request: an ordinary `find` for each chunk. */
export function findTargets(target: Target): Task[] {
  const { model, choice, options } = target;
  const byKey = new Map<string, Wanted[]>();
  const ids: unknown[] = [];
  const type = model.schema.path('_id');
  for (const [given, wanted] of target.wanted) {
    const id = castId(wanted.id, type, true);
    if (id == null) continue;
    const key = id === wanted.id ? given : idKey(id);
    if (byKey.has(key)) byKey.get(key)!.push(wanted);
    else {
      byKey.set(key, [wanted]);
      ids.push(id);
    }
  }
  return chunkIds(ids).map((chunk) => {
    const depth = depthUnder(choice.depth, options.maxDepth, options.options?.lean);
    return new Task(depth, '_id', (task) => findChunk(task, target, chunk, byKey));
  });
}
