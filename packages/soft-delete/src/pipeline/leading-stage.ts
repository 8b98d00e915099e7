import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { errors } from '../errors';
import { choosesState, hideDeleted, type Hiding } from '../filter/conditions';
import { matchLive, nameOf, type Stage } from './stages';

/** Stages that emit no stored documents. */
const WITHOUT_DOCUMENTS = new Set([
  ...['$changeStream', '$collStats', '$currentOp', '$documents', '$indexStats', '$operationMetrics'],
  ...['$listCatalog', '$listClusterCatalog', '$listLocalSessions', '$listSampledQueries', '$listSearchIndexes'],
  ...['$listSessions', '$planCacheStats', '$querySettings', '$queryStats', '$shardedDataDistribution'],
]);

const SEARCHES = new Set(['$search', '$vectorSearch']);

/** Stages that read the collection through pipelines of their own. */
export const FUSIONS = new Set(['$rankFusion', '$scoreFusion']);

/** Whether the `$match` stages that open a pipeline choose the state. Hooks put theirs before the caller's. */
function opensWithState(stages: readonly Stage[], hiding: Hiding): boolean {
  for (const stage of stages) {
    if (nameOf(stage) !== '$match') return false;
    if (choosesState(stage.$match, hiding)) return true;
  }
  return false;
}

/** Whether stages read the counts and facets of a search. A join's own pipeline has its own search, and is checked apart. */
function readsSearchMeta(stages: readonly Stage[]): boolean {
  const values = new Set<unknown>(stages);
  for (const value of values) {
    if (typeof value === 'string' && /^\$\$SEARCH_META(\.|$)/.test(value)) return true;
    if (!Array.isArray(value) && !isPlainObject(value)) continue;
    for (const [key, inner] of Object.entries(value)) {
      const isOwnSearch = key === 'pipeline' && Array.isArray(inner) && nameOf(inner[0]) === '$search';
      if (key !== '$literal' && !isOwnSearch) values.add(inner);
    }
  }
  return false;
}

/** A pipeline that reads live documents only, with a stage that must come first still first. */
export function withLeadingStage(stages: readonly Stage[], hiding: Hiding, model: string): readonly Stage[] {
  const [first, ...rest] = stages;
  const name = nameOf(first);
  const body = first?.[name];
  if (WITHOUT_DOCUMENTS.has(name) || FUSIONS.has(name)) return stages;
  if (name === '$searchMeta') throw errors.unfilterableStage(model, name);
  if (name === '$search' && readsSearchMeta(rest)) throw errors.unfilterableStage(model, '$$SEARCH_META');
  if (opensWithState(name === '$geoNear' || SEARCHES.has(name) ? rest : stages, hiding)) return stages;
  if (name === '$geoNear' && isPlainObject(body)) {
    return [{ ...first, $geoNear: { ...body, query: hideDeleted(body.query ?? {}, hiding) } }, ...rest];
  }
  // The index's copy of a document may lack the flag, and would then pass for live.
  if (SEARCHES.has(name) && (body as Fields | null)?.returnStoredSource === true) {
    throw errors.unfilterableStage(model, `${name} with returnStoredSource`);
  }
  // A `$match` may hold `$text`, which must come first. The server merges the two stages.
  return name === '$match' || SEARCHES.has(name)
    ? [first!, matchLive(hiding), ...rest]
    : [matchLive(hiding), ...stages];
}
