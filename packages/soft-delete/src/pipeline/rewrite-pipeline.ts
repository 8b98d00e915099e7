import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { errors } from '../errors';
import { hideDeleted } from '../filter/conditions';
import { FUSIONS, withLeadingStage } from './leading-stage';
import { filterOutput, filterPlainLookup, isToOne } from './plain-lookup';
import { nameOf, type Source, type Stage } from './source';

/** Well above the 20 levels of joins that the server allows. */
const MAX_DEPTH = 50;

export interface Catalog {
  /** The name of the aggregate's model, for errors. */
  readonly model: string;
  /** A collection by its name; `undefined` where a join into it is left as it is. */
  joined(collection: string): Source | undefined;
  /** Whether the aggregate's own documents have a single value at a path, and never an array. */
  readonly holdsOneValue: (path: string) => boolean;
}

interface Scope {
  readonly catalog: Catalog;
  /** The pipelines around the one at hand. */
  readonly outer: readonly unknown[];
}

function joinedBy({ catalog }: Scope, from: unknown): Source | undefined {
  return typeof from === 'string' ? catalog.joined(from) : undefined;
}

function rewriteEach(pipelines: Fields, source: Source | undefined, scope: Scope): Fields {
  return Object.fromEntries(Object.entries(pipelines).map(([key, inner]) => [key, rewrite(inner, source, scope)]));
}

/** A `$lookup` or `$unionWith`, whose pipeline starts at the joined collection. */
function rewriteJoin(body: Fields, from: unknown, scope: Scope): Fields {
  const source = joinedBy(scope, from);
  return source || body.pipeline != null ? { ...body, pipeline: rewrite(body.pipeline ?? [], source, scope) } : body;
}

function rewriteBody(name: string, body: unknown, source: Source | undefined, scope: Scope): unknown {
  if (name === '$unionWith' && joinedBy(scope, body)) return rewriteJoin({ coll: body }, body, scope);
  if (!isPlainObject(body)) return body;
  if (name === '$unionWith') return rewriteJoin(body, body.coll, scope);
  if (name === '$lookup' && body.pipeline != null) return rewriteJoin(body, body.from, scope);
  if (name === '$facet') return rewriteEach(body, undefined, scope);
  if (name === '$graphLookup') {
    const flag = joinedBy(scope, body.from)?.flag;
    return flag ? { ...body, restrictSearchWithMatch: hideDeleted(body.restrictSearchWithMatch ?? {}, flag) } : body;
  }
  if (FUSIONS.has(name) && isPlainObject(body.input) && isPlainObject(body.input.pipelines)) {
    return { ...body, input: { ...body.input, pipelines: rewriteEach(body.input.pipelines, source, scope) } };
  }
  return body;
}

function rewrite(pipeline: unknown, source: Source | undefined, { catalog, outer }: Scope): unknown {
  if (!Array.isArray(pipeline)) return pipeline;
  if (outer.includes(pipeline)) throw errors.pipelineContainsItself(catalog.model);
  if (outer.length > MAX_DEPTH) throw errors.pipelineTooDeep(catalog.model, MAX_DEPTH);
  const scope = { catalog, outer: [...outer, pipeline] };
  const given = pipeline as Stage[];

  const stages: Stage[] = [];
  for (let index = 0; index < given.length; index++) {
    const stage = given[index]!;
    const name = nameOf(stage);
    const body = name ? stage[name] : undefined;
    const isPlainLookup = name === '$lookup' && isPlainObject(body) && body.pipeline == null && 'foreignField' in body;
    const joined = isPlainLookup ? joinedBy(scope, body.from) : undefined;
    if (joined) {
      const keys = body as Fields;
      const lookup =
        outer.length === 0 && isToOne(keys, given.slice(0, index), catalog.holdsOneValue)
          ? filterOutput(keys, joined)
          : filterPlainLookup(keys, given.slice(index + 1), joined);
      stages.push(...lookup.stages);
      if (lookup.afterNext) stages.push(given[++index]!, lookup.afterNext);
    } else {
      const rewritten = rewriteBody(name, body, source, scope);
      stages.push(rewritten === body ? stage : { ...stage, [name]: rewritten });
    }
  }
  return source ? withLeadingStage(stages, source.flag, catalog.model) : stages;
}

/** A pipeline that sees no deleted document of `source` or of what it joins. The given one stays as it is. */
export function rewritePipeline(pipeline: readonly Stage[], source: Source | undefined, catalog: Catalog): Stage[] {
  return rewrite(pipeline, source, { catalog, outer: [] }) as Stage[];
}
