import { Schema } from 'mongoose';
import softDelete from '../src';

/** A schema with the plugin, whose ids are strings so that tests can name documents. */
export const softSchema = (definition = {}, options = undefined, schemaOptions = {}) =>
  new Schema({ _id: String, ...definition }, { versionKey: false, ...schemaOptions }).plugin(softDelete, options);

export const cascadeTo = (ref, more = {}) => ({ type: String, ref, onSoftDelete: 'cascade', ...more });
export const restrictTo = (ref, more = {}) => ({ type: String, ref, onSoftDelete: 'restrict', ...more });

export const idsOf = (docs) => docs.map(({ _id }) => _id).sort();

/** What the server holds, by `_id`. */
export const stored = (model) => model.collection.find().sort({ _id: 1 }).toArray();
export const storedOne = (model, _id) => model.collection.findOne({ _id });
export const deletedIds = async (model) => idsOf(await model.collection.find({ isDeleted: true }).toArray());

export const withCode = (code, message = /./) =>
  expect.objectContaining({ name: 'SoftDeleteError', code, message: expect.stringMatching(message) });

export const writesIn = (commands) =>
  commands.filter(({ name }) => /^(update|delete|insert|findAndModify)$/.test(name));

/** The stored forms: the options for each, the path that holds the state, and that path's two values. */
export const FORMS = {
  'the default flag': { options: {}, path: 'isDeleted', live: false, deleted: true },
  'no flag': { options: { fields: { flag: false } }, path: 'deletedAt', live: null, deleted: new Date(1e12) },
  'a flag that means live': {
    options: { fields: { flag: 'active' }, values: { live: true, deleted: false } },
    ...{ path: 'active', live: true, deleted: false },
  },
  'a Number flag': {
    options: { fields: { flag: 'gone' }, values: { live: 0, deleted: 1 } },
    ...{ path: 'gone', live: 0, deleted: 1 },
  },
  'a String flag, under strict': {
    options: { fields: { flag: 'state' }, values: { live: '$live', deleted: '$gone' }, strict: true },
    ...{ path: 'state', live: '$live', deleted: '$gone' },
  },
};

export const isDeletedIn = ({ path, live }, row) => row[path] != null && row[path] !== live;
