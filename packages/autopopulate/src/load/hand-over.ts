import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { withLocalModel } from '@mongoose-suite/core/adapter/populated-marks';
import { chunkByIds } from '@mongoose-suite/core/database/chunk-ids';
import { findModel } from '@mongoose-suite/core/database/find-model';
import { countsAcrossHolders, matchesInMemory, optionAt } from '@mongoose-suite/core/populate/per-holder';
import { targetModelOf } from '@mongoose-suite/core/populate/target-query';
import { hasDynamicRef } from '@mongoose-suite/core/schema/refs';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { copyData } from '@mongoose-suite/core/values/copy-data';
import { fingerprint } from '@mongoose-suite/core/values/fingerprint';
import { groupBy } from '@mongoose-suite/core/values/groups';
import { valuesAt } from '@mongoose-suite/core/values/values-at';
import { visitHolders } from '@mongoose-suite/core/values/visit';
import type { Connection, PopulateOptions } from 'mongoose';
import type { Choice } from '../choose/choose-paths';
import { depthOptions, depthUnder, type Depth } from '../depth';
import type { FieldOptions } from '../field-options';
import { isUnderVariants } from '../ref-paths';
import { optionsOf } from '../settings';
import { keyPathsOf } from './key-paths';
import type { Batch, Request, Source } from './requests';
import { isStale, rememberKeys } from './staleness';
import { loadOf } from './target-plan';
import { Task } from './task';

/** Documents that one `populate()` call can fill as it would fill each alone, and their options. */
interface Part {
  readonly docs: object[];
  readonly options: FieldOptions;
}

interface Manner {
  readonly ordered: boolean;
  readonly afterWrite: boolean;
}

const isOfOtherPlugin = ({ kind }: Choice): boolean => kind === 'populateField' || kind === 'copies';

const depthOf = ({ depth }: Choice, { maxDepth, options }: FieldOptions): Depth =>
  depthUnder(depth, maxDepth, options?.lean);

/**
 * Mongoose's test in memory cannot see fields that were not selected, skips a count, and in a document array moves
 * the remaining targets up into the wrong rows. There the server has to do the matching.
 */
function partsOf(choice: Choice, docs: object[]): Part[] {
  const { options, schemaPath } = choice;
  if (isOfOtherPlugin(choice)) return [{ docs, options }];
  const option = (name: string): unknown => optionAt(options, schemaPath.field, name);
  const isAlone = countsAcrossHolders(options, schemaPath.field);
  const needsServer = isAlone || option('select') || option('count') || option('populate') || schemaPath.parent;
  if (!needsServer || !(isAlone || matchesInMemory(options, schemaPath.field))) return [{ docs, options }];

  const match = option('match');
  const virtual = schemaPath.field.schema.virtualpath(schemaPath.field.path);
  const each = docs.map((doc) => ({
    docs: [doc],
    options:
      typeof match === 'function' ? { ...options, match: (match.call(doc, doc, virtual) as unknown) ?? {} } : options,
  }));
  if (isAlone || Array.isArray(schemaPath.field.options.localField)) return each;
  const alike = groupBy(each, (part) => fingerprint(part.options.match)).values();
  return Array.from(alike, (parts) => ({ docs: parts.flatMap((part) => part.docs), options: parts[0]!.options }));
}

/** A model that lacks the plugin, with its `find` brought into the level as the plugin's own wrapper would. */
function watched(model: AnyModel): AnyModel {
  function find(...args: unknown[]): AnyQuery {
    const query = model.find(...(args as [])) as AnyQuery;
    Task.of(args[2])?.watch(query);
    return query;
  }
  return new Proxy(model, { get: (target, key) => (key === 'find' ? find : (Reflect.get(target, key) as unknown)) });
}

/** The one model that Mongoose's own `populate()` is to load from, if there is just one. */
function fixedRefOf(choice: Choice): unknown {
  const { schemaPath, options } = choice;
  if (isOfOtherPlugin(choice) || options.path != null) return undefined;
  return options.model ?? (hasDynamicRef(schemaPath.field) ? undefined : schemaPath.field.options.ref);
}

/** A part's options as `populate()` takes them. A `maxDepth` has become a depth among the query options. */
function populateOptionsOf(choice: Choice, given: FieldOptions, taskOptions: Fields): Fields {
  const { maxDepth, ...options } = copyData<Fields>(given);
  for (const entry of Object.values((options.perModel ?? {}) as Record<string, Fields | false>)) {
    if (!entry || entry.maxDepth === undefined) continue;
    const own = { ...given.options, ...(entry.options as Fields) };
    entry.options = { ...own, ...depthOptions(depthOf(choice, { ...entry, options: own })) };
  }
  return { path: choice.path, ...options, options: { ...(options.options as Fields), ...taskOptions } };
}

async function populate(source: Source, part: Part, taskOptions: Fields, manner: Manner): Promise<void> {
  const { model, choice } = source;
  const { schemaPath, kind } = choice;
  const { docs } = part;
  const options = populateOptionsOf(choice, part.options, taskOptions);
  if (manner.ordered) options.ordered = true;
  if (isOfOtherPlugin(choice)) options.autopopulated = true;
  // The other plugins then keep each target that was loaded this way, and the edits made to it.
  if (manner.afterWrite && isOfOtherPlugin(choice)) options.forceRepopulate = false;

  const ref = fixedRefOf(choice);
  const connection = (options.connection as Connection | undefined) ?? model.db;
  const hasKey = (doc: object): boolean => valuesAt(doc, keyPathsOf(choice).local).some((key) => key != null);
  if (ref != null && !findModel(connection, ref) && !docs.some(hasKey)) return;
  const target = ref == null ? undefined : targetModelOf(loadOf(source, manner.ordered), ref);
  const isAmbiguous = isUnderVariants(schemaPath);
  if (target && (kind === 'ids' || !isAmbiguous)) options.model = optionsOf(target) ? target : watched(target);
  let holders = docs;
  if (target && kind === 'ids' && isAmbiguous) {
    // By its whole path, Mongoose would fill the other embedded discriminators' field of the same name too.
    holders = [];
    for (const doc of docs) visitHolders(doc, schemaPath, (holder) => holders.push(holder));
    options.path = choice.path.slice(schemaPath.path.length - schemaPath.field.path.length);
  }
  await model.populate(holders, [withLocalModel(model, options) as unknown as PopulateOptions]);
  if (kind === 'virtual') for (const doc of docs.filter(isDocument)) rememberKeys(doc, choice);
}

/**
 * The tasks that have the model's outermost `populate()` fill a request: Mongoose's own, or another plugin's.
 * Targets that Mongoose tests in memory must still hold ids then, so they go to `deferred`, to be filled afterwards.
 */
export function handOver({ sources, afterWrite }: Request, ordered: boolean, deferred: Batch[]): Task[] {
  const source = sources[0]!;
  const { choice } = source;
  const { local, foreign } = keyPathsOf(choice);
  const stale = sources.flatMap((each) => each.docs).filter((doc) => !afterWrite || isStale(doc, choice));
  return partsOf(choice, stale).flatMap(({ docs, options }) => {
    const defers = !isOfOtherPlugin(choice) && matchesInMemory(options, choice.schemaPath.field);
    return chunkByIds(docs, (doc) => valuesAt(doc, local)).map((chunk) => {
      const work = (taskOptions: Fields): Promise<void> =>
        populate(source, { docs: chunk, options }, taskOptions, { ordered, afterWrite });
      return new Task(depthOf(choice, options), foreign, work, defers ? deferred : undefined);
    });
  });
}
