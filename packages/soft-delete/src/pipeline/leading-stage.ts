import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { errors } from '../errors';
import { hideDeleted, mentionsFlag } from '../filter/conditions';
import { matchLive, nameOf, type Stage } from './source';

/** Stages that emit no stored documents. */
const WITHOUT_DOCUMENTS = new Set([
  ...['$changeStream', '$collStats', '$currentOp', '$documents', '$indexStats', '$operationMetrics'],
  ...['$listCatalog', '$listClusterCatalog', '$listLocalSessions', '$listSampledQueries', '$listSearchIndexes'],
  ...['$listSessions', '$planCacheStats', '$querySettings', '$queryStats', '$shardedDataDistribution'],
]);

const SEARCHES = new Set(['$search', '$vectorSearch']);

/** Stages that read the collection through pipelines of their own. */
export const FUSIONS = new Set(['$rankFusion', '$scoreFusion']);

/** Whether the `$match` stages that open a pipeline have a condition on the flag. Hooks put theirs before the caller's. */
function opensWithFlag(stages: readonly Stage[], flag: string): boolean {
  for (const stage of stages) {
    if (nameOf(stage) !== '$match') return false;
    if (mentionsFlag(stage.$match, flag)) return true;
  }
  return false;
}

/** A pipeline that reads live documents only, with a stage that must come first still first. */
export function withLeadingStage(stages: readonly Stage[], flag: string, model: string): readonly Stage[] {
  const [first, ...rest] = stages;
  const name = nameOf(first);
  const body = first?.[name];
  if (WITHOUT_DOCUMENTS.has(name) || FUSIONS.has(name)) return stages;
  if (name === '$searchMeta') throw errors.unfilterableStage(model, name);
  if (opensWithFlag(name === '$geoNear' || SEARCHES.has(name) ? rest : stages, flag)) return stages;
  if (name === '$geoNear' && isPlainObject(body)) {
    return [{ ...first, $geoNear: { ...body, query: hideDeleted(body.query ?? {}, flag) } }, ...rest];
  }
  // The index's copy of a document may lack the flag, and would then pass for live.
  if (SEARCHES.has(name) && (body as Fields | null)?.returnStoredSource === true) {
    throw errors.unfilterableStage(model, `${name} with returnStoredSource`);
  }
  // A `$match` may hold `$text`, which must come first. The server merges the two stages.
  return name === '$match' || SEARCHES.has(name) ? [first!, matchLive(flag), ...rest] : [matchLive(flag), ...stages];
}
