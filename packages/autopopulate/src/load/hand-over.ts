import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { withLocalModel } from '@mongoose-suite/core/adapter/populated-marks';
import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import { findModel } from '@mongoose-suite/core/database/find-model';
import { hasDynamicRef } from '@mongoose-suite/core/schema/refs';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { copyData } from '@mongoose-suite/core/values/copy-data';
import { visitHolders } from '@mongoose-suite/core/values/visit';
import type { Connection, PopulateOptions } from 'mongoose';
import type { Choice } from '../choose/choose-paths';
import { isUnderVariants } from '../declarations';
import { depthOptions, depthUnder, type Depth } from '../depth';
import { optionsOf } from '../settings';
import { keyPathsOf } from './key-paths';
import type { Request, Source } from './requests';
import { isStale, rememberKeys } from './staleness';
import { modelOf } from './targets';
import { Task, taskOf } from './task';
import { valuesAt } from '@mongoose-suite/core/values/values-at';

interface Manner {
  readonly ordered: boolean;
  readonly afterWrite: boolean;
}

/** Splits documents so that the ids of each part fit in one command. One document's ids always do. */
function chunkDocs(docs: readonly object[], keys: readonly string[]): object[][] {
  const lists = docs.map((doc) => valuesAt(doc, keys));
  const chunks: object[][] = [];
  let start = 0;
  for (const { length } of chunkIds(lists)) chunks.push(docs.slice(start, (start += length)));
  return chunks;
}

/** A model that lacks the plugin, with its `find` brought into the level as the plugin's own wrapper would. */
function watched(model: AnyModel, depth: Depth): AnyModel {
  function find(...args: Parameters<AnyModel['find']>): AnyQuery {
    const query = model.find(...args) as AnyQuery;
    taskOf(depth)?.watch(query);
    return query;
  }
  return new Proxy(model, { get: (target, key) => (key === 'find' ? find : (Reflect.get(target, key) as unknown)) });
}

/** The one model that Mongoose's own `populate()` is to load from, if there is just one. */
function fixedRefOf({ kind, place, options }: Choice): unknown {
  if (kind === 'populateField' || kind === 'copies' || options.path != null) return undefined;
  return options.model ?? (hasDynamicRef(place.field) ? undefined : place.field.options.ref);
}

/** Mongoose tests these against the targets after loading them, and must find ids there, not documents. */
function matchesInMemory({ place, options }: Choice): boolean {
  const declared = place.field.options;
  const match = options.match ?? declared.match ?? (declared.options as Fields | undefined)?.match;
  return typeof match === 'function' || Array.isArray(declared.localField);
}

async function populate(source: Source, docs: object[], depth: Depth, { ordered, afterWrite }: Manner): Promise<void> {
  const { model, choice } = source;
  const { place, kind } = choice;
  const given = copyData<Fields>(choice.options);
  delete given.maxDepth;
  const options: Fields = {
    path: choice.path,
    ...given,
    options: { ...(given.options as Fields), ...depthOptions(depth) },
  };
  if (ordered) options.ordered = true;
  // The other plugins then keep each target that is loaded, and the edits made to it.
  if (afterWrite && (kind === 'populateField' || kind === 'copies')) options.forceRepopulate = false;

  const ref = fixedRefOf(choice);
  const connection = (given.connection as Connection | undefined) ?? model.db;
  const hasKey = (doc: object): boolean => valuesAt(doc, keyPathsOf(choice).local).some((key) => key != null);
  if (ref != null && !findModel(connection, ref) && !docs.some(hasKey)) return;
  const target = ref == null ? undefined : modelOf(source, connection, ref);
  const isAmbiguous = isUnderVariants(place);
  if (target && (kind === 'ids' || !isAmbiguous)) options.model = optionsOf(target) ? target : watched(target, depth);
  let holders = docs;
  if (target && kind === 'ids' && isAmbiguous) {
    // By its whole path, Mongoose would fill the other embedded discriminators' field of the same name too.
    holders = [];
    for (const doc of docs) visitHolders(doc, place, (holder) => holders.push(holder));
    options.path = choice.path.slice(place.path.length - place.field.path.length);
  }
  await model.populate(holders, [withLocalModel(model, options) as unknown as PopulateOptions]);
  if (kind === 'virtual') for (const doc of docs.filter(isDocument)) rememberKeys(doc, choice);
}

/** The tasks that have the model's outermost `populate()` fill a request: Mongoose's own, or another plugin's. */
export function handOver({ sources, afterWrite }: Request, ordered: boolean): Task[] {
  const source = sources[0]!;
  const { choice } = source;
  const { local, foreign } = keyPathsOf(choice);
  const docs = sources.flatMap((each) => each.docs).filter((doc) => !afterWrite || isStale(doc, choice));
  return chunkDocs(docs, local).map((chunk) => {
    const depth = depthUnder(choice.depth, choice.options.maxDepth, choice.options.options?.lean);
    const task = new Task(depth, foreign, () => populate(source, chunk, depth, { ordered, afterWrite }));
    if (matchesInMemory(choice) && choice.kind !== 'populateField' && choice.kind !== 'copies') task.deferred = [];
    return task;
  });
}
