import { Schema, Types } from 'mongoose';
import { dereference } from '../../src';

export const { ObjectId } = Schema.Types;
export const newId = () => new Types.ObjectId();

export const schemaOf = (definition, options = {}) => new Schema(definition, options).plugin(dereference);

/** A ref to `Author` that copies its name to `authorName`. */
export const authorRef = (declaration = {}, options = {}) => ({
  type: ObjectId,
  ref: 'Author',
  dereference: { copy: { authorName: 'name' }, ...declaration },
  ...options,
});

/** Authors and their books. `db` is a connection, or anything else with its `model()`. */
export function library(
  db,
  { declaration = {}, book = {}, author = {}, options = {}, prepare = (_schemas) => {} } = {},
) {
  const authorSchema = schemaOf({ name: String, bio: String, ...author }, options);
  const bookSchema = schemaOf({ title: String, author: authorRef(declaration), authorName: String, ...book }, options);
  prepare({ authorSchema, bookSchema });
  return { Author: db.model('Author', authorSchema), Book: db.model('Book', bookSchema) };
}

/** What the server has. */
export const stored = (Model, doc) => Model.collection.findOne({ _id: doc._id });

/** One stored field of every document, in the order of their ids. */
export const column = async (Model, field) =>
  (await Model.collection.find().sort({ _id: 1 }).toArray()).map((doc) => doc[field]);

export const namesOf = (commands) => commands.map(({ name, collection }) => `${name} ${collection}`);

export const ready = (...models) => Promise.all(models.map((model) => model.init()));

export const PIPELINE = { updatePipeline: true };

export const errorOf = (action) =>
  Promise.resolve()
    .then(action)
    .then(
      () => Promise.reject(new Error('It did not fail')),
      (error) => error,
    );

export async function until(condition) {
  while (!(await condition())) await new Promise((resolve) => setTimeout(resolve, 20));
}

/** The library that the worker's tests use, in every process. */
export const workerBook = {
  declaration: { onDelete: 'clear' },
  book: { editors: [{ type: ObjectId, ref: 'Author', dereference: { copy: { names: 'name' } } }], names: [String] },
};
