import { Schema } from 'mongoose';
import autopopulate from '../src';

export const { ObjectId } = Schema.Types;

/** A ref to a model whose ids are numbers. */
export const ref = (model, option: unknown = true) => ({ type: Number, ref: model, autopopulate: option });

/** A schema with a numeric `_id` and no version key. */
export const plain = (fields = {}, options = {}) =>
  new Schema({ _id: Number, ...fields }, { versionKey: false, ...options });

/** `plain`, with the plugin. */
export const auto = (fields = {}, pluginOptions?, options = {}) =>
  plain(fields, options).plugin(autopopulate, pluginOptions);

export const sub = (fields, options = {}) => new Schema(fields, { _id: false, ...options });

export const json = (value) => JSON.parse(JSON.stringify(value));

/** Compiles a model and stores rows through the driver. */
export async function seeded(db, name, schema, rows) {
  const model = db.model(name, schema);
  await model.init();
  if (rows.length > 0) await model.collection.insertMany(structuredClone(rows));
  return model;
}

export const PEOPLE = [
  { _id: 1, name: 'Ann', age: 30 },
  { _id: 2, name: 'Bob', age: 20 },
  { _id: 3, name: 'Cy', age: 40 },
];

export const people = (db, schema = plain({ name: String, age: Number })) => seeded(db, 'Person', schema, PEOPLE);

/** Documents 1 to `length`, each referring to the next, and the last to the first if `closed`. */
export const chain = (length, closed = false) =>
  Array.from({ length }, (_, index) => ({ _id: index + 1, next: index + 1 < length ? index + 2 : closed ? 1 : null }));

/** How many levels are filled along one path. */
export function depthOf(doc, path = 'next') {
  return typeof doc[path] === 'object' && doc[path] !== null ? 1 + depthOf(doc[path], path) : 0;
}

/** The codes, subjects and messages of the process warnings that `action` gives. */
export async function warningsOf(action) {
  const spy = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  try {
    await action();
    return spy.mock.calls.map(([{ code, model, path, message }]) => ({ code, model, path, message }));
  } finally {
    spy.mockRestore();
  }
}
