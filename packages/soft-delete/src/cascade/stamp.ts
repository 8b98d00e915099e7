import type { SchemaType, Types } from 'mongoose';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { idKey, idOf } from '@mongoose-suite/core/values/id-key';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { errors } from '../errors';
import type { FieldNames } from '../options';
import { settingsOf } from '../settings';
import type { Job } from './job';

/** What one deletion writes on each of its documents. */
export interface Stamp {
  readonly id: Types.ObjectId;
  /** The `idKey` of `id`. */
  readonly key: string;
  readonly at: unknown;
  readonly by: unknown;
}

const valueAt = (row: Fields, path: string): unknown =>
  path.includes('.') ? readPath(row, path.split('.')) : row[path];

export const isDeleted = (row: Fields, { flag }: FieldNames): boolean => valueAt(row, flag) === true;

/** Reads the stamps of stored documents, giving one object for each deletion. A flag set by hand has none. */
export function stampReader(): (row: Fields, fields: FieldNames) => Stamp | undefined {
  const stamps = new Map<string, Stamp>();
  return (row, fields) => {
    const id = valueAt(row, fields.deletion) as Types.ObjectId | null | undefined;
    if (id == null) return undefined;
    const key = idKey(id);
    let stamp = stamps.get(key);
    if (!stamp) stamps.set(key, (stamp = { id, key, at: valueAt(row, fields.at), by: valueAt(row, fields.by) }));
    return stamp;
  };
}

export const projectionOf = (paths: readonly string[]): Fields => Object.fromEntries(paths.map((path) => [path, 1]));

/** `by` as it goes into an update of `model`. It throws if Mongoose could not cast it. */
function actorFor(model: AnyModel, path: string, by: unknown): unknown {
  const { schema } = model;
  const type = schema.path(path) as SchemaType | undefined;
  const isWhole = type === undefined || type.instance === 'Embedded';
  const actor = isWhole && isDocument(by) ? by.toObject({ depopulate: true }) : idOf(by);
  if (isWhole && !isPlainObject(actor)) throw new TypeError('It is not an object.');
  if (!isWhole) type.cast(actor);
  else model.castObject(path.split('.').reduceRight((inner, key) => ({ [key]: inner }), actor as Fields));
  return actor;
}

/** The stamp of a deletion that starts now, once `by` is known to fit every model that it can reach. */
export function newStamp({ model: root, graph }: Job, by: unknown): Stamp {
  if (by != null) {
    const others = [...graph.reached].flatMap((store) => graph.linksTo(store, 'cascade')).map(({ holder }) => holder);
    for (const model of new Set([root, ...others].flatMap((holder) => variantsOf(holder)))) {
      const path = settingsOf(model)!.fields.by;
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
export function stamping(model: AnyModel, { id, at, by }: Stamp): Fields {
  const fields = settingsOf(model)!.fields;
  const $set = { [fields.flag]: true, [fields.at]: at ?? model.base.now(), [fields.deletion]: id };
  try {
    if (by != null) return { $set: { ...$set, [fields.by]: actorFor(model, fields.by, by) } };
  } catch {
    // Only an actor that was read from another model's document can fail here, and it must not stop a cascade.
  }
  return { $set, $unset: { [fields.by]: 1 } };
}

/** The update that leaves no trace of a deletion. */
export function clearing({ flag, at, by, deletion }: FieldNames): Fields {
  return { $set: { [flag]: false }, $unset: { [at]: 1, [by]: 1, [deletion]: 1 } };
}
