import autopopulate from '@mongoose-suite/autopopulate';
import denormalizedRef from '@mongoose-suite/denormalized-ref';
import dereference from '@mongoose-suite/dereference';
import populateField from '@mongoose-suite/populate-field';
import softDelete from '@mongoose-suite/soft-delete';
import { Schema } from 'mongoose';

/** The built packages, each with its own copy of core. */
export const PLUGINS = { autopopulate, populateField, denormalizedRef, softDelete, dereference };
export const ALL = Object.keys(PLUGINS);

export const ordersOf = (names) =>
  names.length < 2
    ? [names]
    : names.flatMap((name) => ordersOf(names.filter((other) => other !== name)).map((rest) => [name, ...rest]));

/** Some plugins in each order, then among the other three, forwards and backwards. */
export const mixesOf = (...names) => [...ordersOf(names), ALL, ALL.toReversed()].map((order) => [order]);

/** A schema with a numeric `_id` and these plugins, applied in this order. */
export function schemaWith(order, fields, options = {}) {
  const schema = new Schema({ _id: Number, ...fields }, { versionKey: false, ...options });
  for (const name of order) schema.plugin(PLUGINS[name]);
  return schema;
}

export const ref = (model, options = {}) => ({ type: Number, ref: model, ...options });

export const json = (value) =>
  JSON.parse(JSON.stringify(value, (key, inner) => (key === 'isDeleted' ? undefined : inner)));

/** What the server holds, less the fields of soft-delete. */
export const stored = (model, _id) =>
  model.collection.findOne({ _id }, { projection: { isDeleted: 0, deletedAt: 0, deletionId: 0 } });

export const USERS = [
  { _id: 1, name: 'Ann', email: 'a@example.com' },
  { _id: 2, name: 'Bob', email: 'b@example.com' },
];

export async function users(db, order, fields = {}) {
  const User = db.model('User', schemaWith(order, { name: String, email: String, ...fields }));
  await User.insertMany(USERS);
  return User;
}
