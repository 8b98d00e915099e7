import type { SchemaType, Types } from 'mongoose';
import { methodOf } from '@mongoose-suite/core/adapter/document-members';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { idKey, idOf } from '@mongoose-suite/core/values/id-key';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { errors } from '../errors';
import { formOf } from '../settings';
import { valueAt, type StoredForm } from '../stored-form';
import { cascadingModelsOf, type Graph } from './graph';

/** What one deletion writes on each of its documents. */
export interface Stamp {
  readonly id: Types.ObjectId;
  /** The `idKey` of `id`. */
  readonly key: string;
  readonly at: unknown;
  readonly by: unknown;
}

/**
 * Reads the stamps of stored documents, giving one object for each deletion. A flag set by hand has none.
 * `time` takes the place of the stored times.
 */
export function stampReader(time?: unknown): (row: Fields, form: StoredForm) => Stamp | undefined {
  const stamps = new Map<string, Stamp>();
  return (row, form) => {
    const id = valueAt(row, form.deletion) as Types.ObjectId | null | undefined;
    if (id == null) return undefined;
    const key = idKey(id);
    let stamp = stamps.get(key);
    if (!stamp) stamps.set(key, (stamp = { id, key, at: time ?? valueAt(row, form.at), by: valueAt(row, form.by) }));
    return stamp;
  };
}

/** `by` as it goes into an update of `model`. It throws if Mongoose could not cast it. */
function actorFor(model: AnyModel, path: string, by: unknown): unknown {
  const { schema } = model;
  const type = schema.path(path) as SchemaType | undefined;
  const isWhole = type === undefined || type.instance === 'Embedded';
  const actor = isWhole && isDocument(by) ? methodOf(by, 'toObject')({ depopulate: true }) : idOf(by);
  if (isWhole && !isPlainObject(actor)) throw new TypeError('It is not an object.');
  if (!isWhole) type.cast(actor);
  else model.castObject(path.split('.').reduceRight((inner, key) => ({ [key]: inner }), actor as Fields));
  return actor;
}

/** The stamp of a deletion that starts now, once `by` is known to fit every model that it can reach. */
export function newStamp(root: AnyModel, graph: Graph, by: unknown): Stamp {
  if (by != null) {
    for (const model of new Set([root, ...cascadingModelsOf(graph)].flatMap((holder) => variantsOf(holder)))) {
      const path = formOf(model).by;
      try {
        actorFor(model, path, by);
      } catch (error) {
        const type = (model.schema.path(path) as SchemaType | undefined)?.instance ?? 'a nested object';
        throw errors.invalidActor({ model: model.modelName, path }, by, type, error);
      }
    }
  }
  const id = new root.base.Types.ObjectId();
  return { id, key: idKey(id), at: root.base.now(), by };
}

/** The update that deletes a document of `model` under a stamp. */
export function stamping(model: AnyModel, { id, at, by }: Stamp): Record<string, Fields> {
  const form = formOf(model);
  const $set = { ...form.deletedFlag(), [form.at]: at ?? model.base.now(), [form.deletion]: id };
  try {
    if (by != null) return { $set: { ...$set, [form.by]: actorFor(model, form.by, by) } };
  } catch {
    // Only an actor that was read from another model's document can fail here, and it must not stop a cascade.
  }
  return { $set, $unset: { [form.by]: 1 } };
}

/** The update that moves a deleted document into another deletion. An earlier time would make it expire early. */
export function joining(model: AnyModel, stamp: Stamp): Fields {
  const { at } = formOf(model);
  const update = stamping(model, stamp);
  const { [at]: time, ...$set } = update.$set!;
  return { ...update, $set, $max: { [at]: time } };
}
