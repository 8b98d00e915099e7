import mongoose, { Schema, type Types } from 'mongoose';
import autopopulate from '@mongoose-suite/autopopulate';
import denormalizedRef from '@mongoose-suite/denormalized-ref';
import dereference from '@mongoose-suite/dereference';
import populateField from '@mongoose-suite/populate-field';
import softDelete, { type SoftDeleteModel } from '@mongoose-suite/soft-delete';

export interface User {
  name: string;
}
export interface Store {
  name: string;
  city: string;
}
export interface Review {
  rating: number;
  authorId: Types.ObjectId;
  store: { _id: Types.ObjectId; name?: string };
}

mongoose.plugin(autopopulate);
mongoose.plugin(populateField);
mongoose.plugin(denormalizedRef);
mongoose.plugin(dereference);
mongoose.plugin(softDelete);

const userSchema = new Schema<User>({ name: { type: String, required: true } });
const storeSchema = new Schema<Store>({ name: { type: String, required: true }, city: String });

// A review embeds its store's name, which follows a rename, and is deleted and restored with the store.
const storeCopy = new Schema({
  _id: { type: Schema.Types.ObjectId, ref: 'Store', dereference: { copy: ['name'] }, onSoftDelete: 'cascade' },
  name: String,
});
const reviewSchema = new Schema<Review>({
  rating: { type: Number, required: true, min: 1, max: 5 },
  // Every review that is read or saved has `author`, and `authorId` stays an id.
  authorId: { type: Schema.Types.ObjectId, ref: 'User', required: true, populateField: 'author', autopopulate: true },
  store: { type: storeCopy, required: true },
});

export const User = mongoose.model<User, SoftDeleteModel<User>>('User', userSchema);
export const Store = mongoose.model<Store, SoftDeleteModel<Store>>('Store', storeSchema);
export const Review = mongoose.model<Review, SoftDeleteModel<Review>>('Review', reviewSchema);
