import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { Fill, FillContext, Step } from '../derived/derived';
import type { Reading } from '../store/sync';
import { cloneData, overlaps, startsWith, writePath, type Keys } from '../values/paths';
import { putCopy } from '../values/put-copy';
import { conditionsOf, idsNamedBy, pathsUpdatedBy, writtenBy } from '../derived/read-update';
import { findDifferences } from './parents';
import type { ParentRollups, Rollup } from './relations';
import { rollupsIn } from './totals';
import { ParentVerifier } from './verify-parents';

/** Gives a new parent the values of one that has no children. Those that it has are counted once it is stored. */
export function fillEmpty({ model, rollups }: ParentRollups, parent: object): void {
  for (const { field, empty } of rollupsIn(model, rollups, parent)) putCopy(parent, field.keys, empty);
}

/** The rollups whose paths mean nothing else in any document that a model can write. */
function certainFor({ model, rollups }: ParentRollups, writer: AnyModel): Rollup[] {
  const kinds = variantsOf(variantsOf(model).includes(writer) ? writer : model);
  const isRollupIn = (kind: AnyModel, path: string): boolean =>
    rollups.some(({ field, owners }) => field.path === path && owners.includes(kind));
  return rollups.filter(
    ({ field: { path }, owners }) =>
      owners.some((owner) => kinds.includes(owner)) &&
      kinds.every((kind) => isRollupIn(kind, path) || !kind.schema.path(path)),
  );
}

/** An update without what the caller gave for these rollups. It is the same object if there was nothing. */
function withoutValues(update: Fields, rollups: readonly Rollup[]): Fields {
  const isValue = (path: string): boolean => rollups.some(({ field }) => startsWith(path.split('.'), field.keys));
  let result = update;
  for (const [operator, fields] of Object.entries(update)) {
    // A rename also moves a value of the caller's own, so it goes ahead, and the rollup is mended afterwards.
    if (operator === '$rename' || !isPlainObject(fields) || !Object.keys(fields).some(isValue)) continue;
    const kept = Object.entries(fields).filter(([path]) => !isValue(path));
    result = { ...result, [operator]: Object.fromEntries(kept) };
  }
  return result;
}

/** One step on its way out. */
class Draft {
  body: Fields | undefined;
  /** Where the step writes a whole object that has rollups in it: the parent, or a nested object of it. */
  readonly holes: { readonly rollup: Rollup; readonly object: Fields; readonly keys: Keys }[] = [];
  needsCheck = false;

  constructor(
    readonly step: Step,
    all: ParentRollups,
    writer: AnyModel,
  ) {
    const { kind, body } = step;
    this.body = body;
    if (kind === 'insert') fillEmpty(all, body!);
    else if (kind === 'replace') this.#replace(all);
    else if (kind === 'update') this.#update(all, writer);
    for (const { rollup, object, keys } of this.holes) writePath(object, keys, rollup.empty);
  }

  #replace({ model, rollups }: ParentRollups): void {
    const object = (this.body = cloneData(this.body!));
    for (const rollup of rollupsIn(model, rollups, object))
      this.holes.push({ rollup, object, keys: rollup.field.keys });
    this.needsCheck = true;
  }

  #update(all: ParentRollups, writer: AnyModel): void {
    const given = this.body!;
    const isWatched = (update: Fields): boolean => all.own.watches({ kind: 'update', paths: pathsUpdatedBy(update) });
    this.needsCheck = isWatched(given);
    if (Array.isArray(given) || (!this.needsCheck && !this.step.upsert)) return;
    const certain = certainFor(all, writer);
    const update = (this.body = { ...withoutValues(given, certain) });
    // A saved document keeps the caller's value in memory until the stored one has been read.
    this.needsCheck = isWatched(update) || (this.needsCheck && !!this.step.isSave);
    const paths = writtenBy(update)!.map(({ path }) => path.split('.'));
    for (const rollup of certain) {
      const { path, keys } = rollup.field;
      const outer = paths.find((written) => overlaps(written, keys));
      if (outer) this.#openHole(update, outer, rollup);
      else if (this.step.upsert && rollup.owners.includes(writer)) {
        update.$setOnInsert = { ...(update.$setOnInsert as Fields | undefined), [path]: rollup.empty };
      }
    }
  }

  #openHole(update: Fields, outer: Keys, rollup: Rollup): void {
    const path = outer.join('.');
    for (const operator of ['$set', '$setOnInsert']) {
      const fields = update[operator] as Fields | undefined;
      if (!isPlainObject(fields?.[path])) continue;
      const isCopied = this.holes.some(({ object }) => object === fields[path]);
      const object = isCopied ? fields[path] : cloneData(fields[path]);
      update[operator] = { ...fields, [path]: object };
      this.holes.push({ rollup, object, keys: rollup.field.keys.slice(outer.length) });
    }
  }

  /** The parent as this step would leave it with no children, as far as the step says. */
  imageOf({ rollups }: ParentRollups): Fields | undefined {
    const { kind, filter, collation } = this.step;
    const [id, ...others] = idsNamedBy(filter, collation) ?? [kind === 'replace' ? this.body!._id : undefined];
    if (id === undefined || others.length > 0) return undefined;
    if (kind === 'replace') return { ...this.body, _id: id };
    return rollups.some(({ within }) => within.length > 0)
      ? undefined
      : { ...Object.fromEntries(conditionsOf(filter)), _id: id };
  }
}

/** A step that writes over a known parent's rollups carries their values, so that no reader finds them empty. */
async function fillHoles(all: ParentRollups, drafts: readonly Draft[], sync: Reading): Promise<void> {
  const images = new Map(
    drafts.flatMap((draft) => [draft.imageOf(all)].flatMap((image) => (image ? [[image, draft] as const] : []))),
  );
  for (const [image, differences] of await findDifferences(all.relations(), [...images.keys()], sync)) {
    for (const { rollup, object, keys } of images.get(image)!.holes) {
      const difference = differences.find((candidate) => candidate.rollup === rollup);
      if (difference && !difference.error) writePath(object, keys, difference.expected);
    }
  }
}

/** Keeps the caller's values out of a write of parents, and says which of its documents have to be checked afterwards. */
export function fillParents(
  all: ParentRollups,
  steps: readonly Step[],
  context: FillContext,
): Promise<Fill> | Fill | undefined {
  const drafts = steps.map((step) => new Draft(step, all, context.model));
  const mayBeStale = drafts.some(({ step, needsCheck }) => needsCheck || step.upsert || step.kind === 'insert');
  if (!mayBeStale && drafts.every(({ step, body }) => body === step.body)) return undefined;
  all.validate(true);
  const fill = {
    bodies: drafts.map(({ body }) => body),
    verifier: new ParentVerifier(
      all,
      drafts.map(({ needsCheck }) => needsCheck),
    ),
  };
  const open = drafts.filter(({ holes }) => holes.length > 0);
  if (open.length === 0) return fill;
  const { session, maxTimeMS } = context;
  return fillHoles(all, open, { connection: context.model.db, session, maxTimeMS }).then(() => fill);
}
