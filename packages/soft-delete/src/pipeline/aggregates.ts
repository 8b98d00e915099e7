import type { Aggregate } from 'mongoose';
import { failCursorWithHooks } from '@mongoose-suite/core/adapter/aggregate-cursors';
import { addLastModelHook, isMongoose8 } from '@mongoose-suite/core/adapter/compiled-hooks';
import { connectionsOf } from '@mongoose-suite/core/adapter/connections';
import { sharedSlot } from '@mongoose-suite/core/shared-slot';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { wrapMember } from '@mongoose-suite/core/wrap-member';
import { errors } from '../errors';
import { isIndexedForLiveOnly } from '../indexes';
import { warnOfWithDeleted } from '../options';
import { settingsOf } from '../settings';
import { rewritePipeline } from './rewrite-pipeline';
import { nameOf, type FilteredCollection, type Stage } from './stages';

type Exec = (this: Aggregate<unknown>, ...args: unknown[]) => Promise<unknown>;

const ID_TYPES = new Set(['ObjectId', 'String', 'Number', 'Int32', 'BigInt', 'UUID', 'Buffer', 'Date']);

// `softDelete` and `softDeleteJoins` may reach one model from two copies of the package.
const filtered = sharedSlot<AnyModel, true>('soft-delete:filters-aggregates', 1);
const lastRuns = new WeakMap<Aggregate<unknown>, { own: readonly Stage[]; sent: readonly Stage[] }>();

function sourceOf(model: AnyModel | undefined): FilteredCollection | undefined {
  const settings = model && settingsOf(model);
  if (!settings) return undefined;
  const { form, strict } = settings;
  return { form, strict, isIndexedForLiveOnly: (path) => isIndexedForLiveOnly(model.schema, path, form) };
}

/** The models that any connection has for a collection in another database of the same deployment. */
function modelsIn({ base, db: { host, port } }: AnyModel, db: string, collection: string): AnyModel[] {
  return [...connectionsOf(base)]
    .filter((connection) => connection.name === db && connection.host === host && connection.port === port)
    .flatMap((connection) => Object.values<AnyModel>(connection.models))
    .filter((other) => other.collection.name === collection);
}

/** The models that `ignoreSoftDelete` names. */
function ignoredBy(model: AnyModel, option: unknown): AnyModel[] {
  if (option == null || option === false) return [];
  if (!Array.isArray(option) || !option.every((name) => typeof name === 'string')) {
    throw errors.invalidOption(model.modelName, 'ignoreSoftDelete', option, 'true, false or an array of model names');
  }
  const { models } = model.db;
  return option.map((name) => {
    if (name === model.modelName) return model;
    if (!Object.hasOwn(models, name)) throw errors.unknownIgnored(model.modelName, name, Object.keys(models));
    const { baseModelName } = models[name]!;
    if (!baseModelName) return models[name]!;
    const wanted = `'${baseModelName}' in place of its discriminator, since a join reads the whole collection`;
    throw errors.invalidOption(model.modelName, 'a name in ignoreSoftDelete', name, wanted);
  });
}

function hideDeletedFrom(model: AnyModel, pipeline: readonly Stage[], option: unknown): readonly Stage[] {
  if (option === true) return pipeline;
  const ignored = ignoredBy(model, option);
  const shown = ignored.filter(({ baseModelName }) => !baseModelName).map(({ collection }) => collection.name);

  function joined(name: string, db: string | undefined): FilteredCollection | undefined {
    if (shown.includes(name)) return undefined;
    const models = [model, ...Object.values(model.db.models)];
    const here = models.find((other) => other.collection.name === name && settingsOf(other));
    if (db === undefined || db === model.db.name) return sourceOf(here);
    const there = modelsIn(model, db, name);
    // A collection of the same name in another database, such as another tenant's, is likely to soft-delete too.
    if (here && there.length === 0) throw errors.unfilterableJoin(model.modelName, { db, coll: name });
    return sourceOf(there.find((other) => settingsOf(other)));
  }
  const holdsOneValue = (path: string): boolean => ID_TYPES.has(model.schema.paths[path]?.instance ?? '');
  const own = ignored.includes(model) || shown.includes(model.collection.name) ? undefined : sourceOf(model);
  return rewritePipeline(pipeline, own, { model: model.modelName, joined, holdsOneValue });
}

/** An aggregate may run again with other options, so each run starts from the stages that the caller gave. */
function ownStagesOf(aggregate: Aggregate<unknown>, stages: readonly Stage[]): readonly Stage[] {
  const last = lastRuns.get(aggregate);
  if (!last?.sent.every((stage, index) => stage === stages[index])) return [...stages];
  return [...last.own, ...stages.slice(last.sent.length)];
}

function narrowAggregate(this: Aggregate<unknown>): void {
  const stages = this.pipeline() as unknown as Stage[];
  const own = ownStagesOf(this, stages);
  warnOfWithDeleted(this.model().modelName, this.options as Fields);
  const sent = hideDeletedFrom(this.model(), own, this.options.ignoreSoftDelete);
  lastRuns.set(this, { own, sent });
  stages.splice(0, stages.length, ...sent);
}

/** Before any hook runs, Mongoose recurses into `$facet`, and one that contains itself would overflow the stack. */
function checkFacetsFirst(aggregate: Aggregate<unknown>): void {
  wrapMember<Exec>(aggregate, 'exec', (inner) => {
    return async function exec(...args) {
      const facets = (this.pipeline() as unknown as Stage[]).filter((stage) => nameOf(stage) === '$facet');
      rewritePipeline(facets, undefined, {
        model: this.model().modelName,
        joined: () => undefined,
        holdsOneValue: () => false,
      });
      return inner.apply(this, args);
    };
  });
}

export function filterAggregates(model: AnyModel): void {
  if (filtered.has(model)) return;
  filtered.set(model, true);
  addLastModelHook(model, 'aggregate', narrowAggregate);
  wrapMember<(this: AnyModel, ...args: unknown[]) => unknown>(model, 'aggregate', (inner) => {
    return function aggregate(...args) {
      const result = inner.apply(this, args);
      if (!(result instanceof this.base.Aggregate)) return result;
      checkFacetsFirst(result);
      if (isMongoose8(this)) failCursorWithHooks(result);
      return result;
    };
  });
}
