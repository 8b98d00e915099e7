import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { errors } from '../errors';
import { hideDeleted } from '../filter/conditions';
import { FUSIONS, withLeadingStage } from './leading-stage';
import { filterOutput, filterPlainLookup, isToOne } from './plain-lookup';
import { nameOf, type FilteredCollection, type Stage } from './stages';

/** Well above the 20 levels of joins that the server allows. */
const MAX_DEPTH = 50;

export interface Catalog {
  /** The name of the aggregate's model, for errors. */
  readonly model: string;
  /** A collection by its name, in this database unless `db` names one; `undefined` where a join is left as it is. */
  joined(collection: string, db: string | undefined): FilteredCollection | undefined;
  /** Whether the aggregate's own documents have a single value at a path, and never an array. */
  readonly holdsOneValue: (path: string) => boolean;
}

interface Nesting {
  readonly catalog: Catalog;
  /** The pipelines around the one at hand. */
  readonly outer: readonly unknown[];
}

/** A join names its collection alone or as `{ db, coll }`, and some stages take `db` beside it. */
function joinedBy({ catalog }: Nesting, from: unknown, body?: Fields): FilteredCollection | undefined {
  const { coll, db } = isPlainObject(from) ? from : { coll: from, db: body?.db };
  return typeof coll === 'string' ? catalog.joined(coll, typeof db === 'string' ? db : undefined) : undefined;
}

function rewriteEach(pipelines: Fields, source: FilteredCollection | undefined, nesting: Nesting): Fields {
  return Object.fromEntries(Object.entries(pipelines).map(([key, inner]) => [key, rewrite(inner, source, nesting)]));
}

/** A `$lookup` or `$unionWith`, whose pipeline starts at the joined collection. */
function rewriteJoin(body: Fields, from: unknown, nesting: Nesting): Fields {
  const source = joinedBy(nesting, from, body);
  return source || body.pipeline != null ? { ...body, pipeline: rewrite(body.pipeline ?? [], source, nesting) } : body;
}

function rewriteBody(name: string, body: unknown, source: FilteredCollection | undefined, nesting: Nesting): unknown {
  if (name === '$unionWith' && typeof body === 'string' && joinedBy(nesting, body))
    return rewriteJoin({ coll: body }, body, nesting);
  if (!isPlainObject(body)) return body;
  if (name === '$unionWith') return rewriteJoin(body, body.coll, nesting);
  if (name === '$lookup' && body.pipeline != null) return rewriteJoin(body, body.from, nesting);
  if (name === '$facet') return rewriteEach(body, undefined, nesting);
  if (name === '$graphLookup') {
    const joined = joinedBy(nesting, body.from, body);
    return joined
      ? { ...body, restrictSearchWithMatch: hideDeleted(body.restrictSearchWithMatch ?? {}, joined) }
      : body;
  }
  if (FUSIONS.has(name) && isPlainObject(body.input) && isPlainObject(body.input.pipelines)) {
    return { ...body, input: { ...body.input, pipelines: rewriteEach(body.input.pipelines, source, nesting) } };
  }
  return body;
}

function rewrite(pipeline: unknown, source: FilteredCollection | undefined, { catalog, outer }: Nesting): unknown {
  if (!Array.isArray(pipeline)) return pipeline;
  if (outer.includes(pipeline)) throw errors.pipelineContainsItself(catalog.model);
  if (outer.length > MAX_DEPTH) throw errors.pipelineTooDeep(catalog.model, MAX_DEPTH);
  const nesting = { catalog, outer: [...outer, pipeline] };
  const given = pipeline as Stage[];

  const stages: Stage[] = [];
  for (let index = 0; index < given.length; index++) {
    const stage = given[index]!;
    const name = nameOf(stage);
    const body = name ? stage[name] : undefined;
    const isPlainLookup = name === '$lookup' && isPlainObject(body) && body.pipeline == null && 'foreignField' in body;
    const joined = isPlainLookup ? joinedBy(nesting, body.from, body) : undefined;
    if (joined) {
      const keys = body as Fields;
      const lookup =
        outer.length === 0 && isToOne(keys, given.slice(0, index), catalog.holdsOneValue)
          ? filterOutput(keys, joined)
          : filterPlainLookup(keys, given.slice(index + 1), joined);
      stages.push(...lookup.stages);
      if (lookup.afterNext) stages.push(given[++index]!, lookup.afterNext);
    } else {
      const rewritten = rewriteBody(name, body, source, nesting);
      stages.push(rewritten === body ? stage : { ...stage, [name]: rewritten });
    }
  }
  return source ? withLeadingStage(stages, source, catalog.model) : stages;
}

/** A pipeline that sees no deleted document of `source` or of what it joins. The given one stays as it is. */
export function rewritePipeline(
  pipeline: readonly Stage[],
  source: FilteredCollection | undefined,
  catalog: Catalog,
): Stage[] {
  return rewrite(pipeline, source, { catalog, outer: [] }) as Stage[];
}
