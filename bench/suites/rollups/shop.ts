import { Schema, type Connection, type Model, type mongo, type Types } from 'mongoose';
import { dereference } from '@mongoose-suite/dereference';
import { idOf, insert } from '../dereference/library';

export interface Store {
  _id: Types.ObjectId;
  reviewCount: number;
  rating: number | null;
}

export interface Review {
  _id: Types.ObjectId;
  store: Types.ObjectId;
  stars: number;
  text?: string;
}

export interface Shop {
  readonly Store: Model<Store>;
  readonly Review: Model<Review>;
  /** The driver's collections. */
  readonly stores: mongo.Collection<Store>;
  readonly reviews: mongo.Collection<Review>;
}

/** What keeps a store's numbers: the plugin, the hook that apps write by hand, or nothing. */
export type Keeper = 'plugin' | 'hook' | 'none';

export const GROUP = { $group: { _id: '$store', reviewCount: { $sum: 1 }, rating: { $avg: '$stars' } } };

/** The same schemas and indexes for each keeper. */
export async function openShop(connection: Connection, keeper: Keeper): Promise<Shop> {
  const rollup = (operation: object): object =>
    keeper === 'plugin' ? { rollup: { ref: 'Review', foreignField: 'store', ...operation } } : {};
  const storeSchema = new Schema<Store>({
    reviewCount: { type: Number, ...rollup({ count: true }) },
    rating: { type: Number, ...rollup({ avg: 'stars' }) },
  }).index({ rating: -1, _id: 1 });
  const reviewSchema = new Schema<Review>({
    store: { type: Schema.Types.ObjectId, index: true },
    stars: Number,
    text: String,
  });
  if (keeper === 'plugin') connection.plugin(dereference);
  if (keeper === 'hook') {
    reviewSchema.post('save', async ({ store }) => {
      const [{ _id, ...totals }] = (await Review.aggregate<Store>([{ $match: { store } }, GROUP])) as [Store];
      await Store.updateOne({ _id }, totals);
    });
  }
  const [Store, Review] = [connection.model('Store', storeSchema), connection.model('Review', reviewSchema)];
  await Promise.all([Store.init(), Review.init()]);
  return { Store, Review, stores: connection.db!.collection('stores'), reviews: connection.db!.collection('reviews') };
}

/** Review `n` is of store `n % stores`, with stars that follow no order of the stores. */
export const reviewOf = (n: number, stores: number): Review => ({
  _id: idOf(n),
  store: idOf(n % stores),
  stars: 1 + ((Math.imul(n, n + 7919) >>> 7) % 5),
});

/** Fills both collections, with true numbers on the stores. */
export async function stock({ stores, reviews }: Shop, storeCount: number, reviewCount: number): Promise<void> {
  const [counts, sums] = [new Uint32Array(storeCount), new Uint32Array(storeCount)];
  await insert(reviews, reviewCount, (n) => {
    const review = reviewOf(n, storeCount);
    counts[n % storeCount]!++;
    sums[n % storeCount]! += review.stars;
    return review;
  });
  await insert(stores, storeCount, (n) => ({
    _id: idOf(n),
    reviewCount: counts[n]!,
    rating: counts[n] ? sums[n]! / counts[n] : null,
  }));
}

/** How many stores differ from what their reviews give. */
export async function countStale({ stores, reviews }: Shop): Promise<number> {
  const totals = new Map<string, Store>();
  for await (const row of reviews.aggregate<Store>([GROUP], { allowDiskUse: true })) totals.set(String(row._id), row);
  let stale = 0;
  for await (const store of stores.find()) {
    const { reviewCount = 0, rating = null } = totals.get(String(store._id)) ?? {};
    if (store.reviewCount !== reviewCount || store.rating !== rating) stale++;
  }
  return stale;
}
