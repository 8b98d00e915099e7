import autopopulate from '@mongoose-suite/autopopulate';
import denormalizedRef from '@mongoose-suite/denormalized-ref';
import dereference from '@mongoose-suite/dereference';
import populateField from '@mongoose-suite/populate-field';
import softDelete from '@mongoose-suite/soft-delete';
import { Mongoose, Schema, type Connection, type Model } from 'mongoose';

export type Row = Record<string, unknown>;

/** An app with all five plugins on every schema, or a plain one that keeps and tests a deleted flag by hand. */
export interface App {
  readonly mongoose: Mongoose;
  /** What the app adds to each of its filters. */
  readonly live: Row;
  /** Compiles a model that declares nothing for the plugins. */
  compile(connection: Connection, name: string): Model<Row>;
}

export function makeApp(kind: string): App {
  const mongoose = new Mongoose({ autoCreate: false, autoIndex: false });
  const isPlain = kind === 'plain';
  if (!isPlain) {
    mongoose.plugin(autopopulate).plugin(populateField).plugin(denormalizedRef).plugin(softDelete).plugin(dereference);
  }
  const fields = () => ({
    _id: Number,
    title: String,
    views: Number,
    createdAt: Date,
    tags: [String],
    owner: { type: Number, ref: 'Owner' },
    address: new Schema({ city: String, zip: String }, { _id: false }),
    ...(isPlain && { isDeleted: { type: Boolean, default: false } }),
  });
  return {
    mongoose,
    live: isPlain ? { isDeleted: { $in: [false, null] } } : {},
    compile: (connection, name) => connection.model<Row>(name, new mongoose.Schema<Row>(fields())),
  };
}

export const rowOf = (_id: number): Row => ({
  _id,
  title: `Title ${_id}`,
  views: _id,
  createdAt: new Date(_id * 1e6),
  tags: ['a', 'b'],
  owner: _id % 50,
  address: { city: 'Bern', zip: '3000' },
});
