import { groupByModel } from '@mongoose-suite/core/schema/variants';
import type { AnyModel } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import type { Choice, Choices } from '../choose/choose-paths';
import { refOf } from '../ref-paths';
import { declarationsOf } from '../settings';
import { fingerprint, identityOf } from '@mongoose-suite/core/values/fingerprint';

/** The results of one query or write, and the paths to fill in them. */
export interface Batch {
  readonly model: AnyModel;
  readonly docs: readonly object[];
  readonly choices: Choices;
  /** After a write, what is loaded already stays. */
  readonly afterWrite: boolean;
}

/** The documents of one model that one schema path is filled in. */
export interface Source {
  readonly model: AnyModel;
  readonly choice: Choice;
  readonly docs: readonly object[];
}

/** All that one level fills at one path with the same options. Its targets are one object per id. */
export interface Request {
  readonly sources: Source[];
  readonly afterWrite: boolean;
  readonly isPlain: boolean;
}

/** A self-containing schema has as many schema paths as its data has levels. Each takes the choice made for its field. */
function sourcesInData(model: AnyModel, choices: readonly Choice[], docs: readonly object[]): Source[] {
  const { search } = declarationsOf(model);
  const deeper = new Map<Choice['schemaPath'], object[]>();
  for (const doc of docs) {
    search.visit(doc, (schemaPath) => {
      if (search.paths.includes(schemaPath)) return;
      const holders = entryOf(deeper, schemaPath, () => []);
      if (holders.at(-1) !== doc) holders.push(doc);
    });
  }
  return [...deeper].flatMap(([schemaPath, holders]) => {
    const { schema, path } = schemaPath.field;
    const isAlike = ({ schemaPath: { field, path: first } }: Choice): boolean =>
      field.schema === schema && field.path === path && schemaPath.path.startsWith(first.slice(0, -path.length));
    const choice = choices.find(isAlike);
    return choice ? [{ model, choice: { ...choice, ...refOf(schemaPath), isReused: false }, docs: holders }] : [];
  });
}

function sourcesOf({ model, docs, choices }: Batch): Source[] {
  const sources: Source[] = [];
  for (const [variant, own] of groupByModel(model, docs)) {
    const chosen = choices.get(variant) ?? [];
    for (const choice of chosen) sources.push({ model: variant, choice, docs: own });
    if (chosen.length > 0 && declarationsOf(variant).search.endless)
      sources.push(...sourcesInData(variant, chosen, own));
  }
  return sources;
}

function keyOf({ model, choice }: Source, afterWrite: boolean): string {
  const owner = choice.isPlain ? model.collection : choice.schemaPath;
  const how = fingerprint([choice.path, choice.options, { ...choice.depth }, afterWrite]);
  return `${identityOf(owner)},${identityOf(model.db)}${how}`;
}

/** Merges the work of a level's batches, so that it grows with the paths of a schema and not with the routes to it. */
export function requestsOf(batches: readonly Batch[]): Request[] {
  const requests = new Map<unknown, Request>();
  for (const batch of batches) {
    const { afterWrite } = batch;
    const sources = sourcesOf(batch);
    const mayMerge =
      batches.length > 1 || batch.choices.size > 1 || sources.some(({ choice }) => choice.schemaPath.parent);
    for (const source of sources) {
      const key = mayMerge ? keyOf(source, afterWrite) : source;
      entryOf(requests, key, () => ({ sources: [], afterWrite, isPlain: source.choice.isPlain })).sources.push(source);
    }
  }
  return [...requests.values()];
}
