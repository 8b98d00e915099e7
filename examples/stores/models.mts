import mongoose, { model, Schema } from 'mongoose';
import autopopulate from '@mongoose-suite/autopopulate';
import denormalizedRef from '@mongoose-suite/denormalized-ref';
import dereference from '@mongoose-suite/dereference';
import populateField from '@mongoose-suite/populate-field';
import softDelete, { softDeleteJoins } from '@mongoose-suite/soft-delete';
import { ref, rollup } from '@mongoose-suite/typed';

mongoose.plugin(autopopulate);
mongoose.plugin(populateField);
mongoose.plugin(denormalizedRef);
mongoose.plugin(dereference);
// Users are never deleted, but a pipeline on them must not join deleted reviews.
mongoose.plugin(softDeleteJoins);

// Stores and reviews read each other, so one of them goes by its name.
declare module 'mongoose' {
  interface Models {
    Review: typeof Review;
  }
}

export const User = model('User', new Schema({ name: { type: String, required: true } }));

// `strict` keeps a request's filter from listing deleted documents, and its body from deleting one.
const storeSchema = new Schema({
  name: { type: String, required: true },
  city: String,
  // These two follow every write to a review, and leave out the deleted ones.
  reviewCount: rollup('Review', { foreignField: 'store._id', count: true }),
  rating: rollup('Review', { foreignField: 'store._id', avg: 'rating' }),
}).plugin(softDelete, { strict: true });
storeSchema.index({ rating: -1, name: 1 });
export const Store = model('Store', storeSchema);

// A review embeds its store's name, which follows a rename, and is deleted and restored with the store.
const storeCopy = new Schema({
  _id: ref(Store, { dereference: { copy: ['name'] }, onSoftDelete: 'cascade' }),
  name: String,
});
const reviewSchema = new Schema({
  rating: { type: Number, required: true, min: 1, max: 5 },
  // Every review that is read or saved has `author`, and `authorId` stays an id.
  authorId: ref(User, { required: true, populateField: 'author', autopopulate: true }),
  store: { type: storeCopy, required: true },
}).plugin(softDelete, { strict: true });
export const Review = model('Review', reviewSchema);
