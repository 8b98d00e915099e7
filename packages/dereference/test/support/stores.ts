import { newId, ObjectId, schemaOf } from './library';

/** A field that rolls up a store's reviews. */
export const rollup = (declaration, type = Number, options = {}) => ({
  type,
  rollup: { ref: 'Review', foreignField: 'store', ...declaration },
  ...options,
});

/** Stores with a rollup of each kind, and their reviews. `db` is a connection, or anything else with its `model()`. */
export function stores(
  db,
  { declaration = {}, store = {}, review = {}, options = {}, prepare = (_schemas) => {} } = {},
) {
  const storeSchema = schemaOf(
    {
      name: String,
      count: rollup({ count: true, ...declaration }),
      total: rollup({ sum: 'stars', ...declaration }),
      rating: rollup({ avg: 'stars', match: { approved: true }, ...declaration }),
      stats: {
        note: String,
        least: rollup({ min: 'stars', ...declaration }),
        most: rollup({ max: 'stars', ...declaration }),
      },
      ...store,
    },
    options,
  );
  const reviewSchema = schemaOf(
    { store: { type: ObjectId, ref: 'Store' }, stars: Number, approved: Boolean, text: String, ...review },
    options,
  );
  prepare({ storeSchema, reviewSchema });
  return { Store: db.model('Store', storeSchema), Review: db.model('Review', reviewSchema) };
}

export const valuesOf = ({ count, total, rating, stats }) => [count, total, rating, stats?.least, stats?.most];

/** What `valuesOf` should give for a store with these reviews, by plain arithmetic. */
export function valuesFor(reviews) {
  const starsOf = (some) => some.map(({ stars }) => stars).filter((stars) => typeof stars === 'number');
  const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
  const [all, approved] = [starsOf(reviews), starsOf(reviews.filter(({ approved }) => approved))];
  const extremes = all.length > 0 ? [Math.min(...all), Math.max(...all)] : [null, null];
  return [reviews.length, sum(all), approved.length > 0 ? sum(approved) / approved.length : null, ...extremes];
}

/** Asserts that every stored store has what the stored reviews give, and returns the counts in the order of the ids. */
export async function expectTrue({ Store, Review }, counts = (_review, _store) => true) {
  const [parents, children] = await Promise.all(
    [Store, Review].map(({ collection }) => collection.find().sort({ _id: 1 }).toArray()),
  );
  const of = (store) => children.filter((review) => store._id.equals(review.store) && counts(review, store));
  expect(parents.map(valuesOf)).toEqual(parents.map((store) => valuesFor(of(store))));
  return parents.map(({ count }) => count);
}

/** Two stores, the first with two reviews and the second with one. */
export async function seed({ Store, Review }) {
  const [a, b] = [newId(), newId()];
  await Store.insertMany([
    { _id: a, name: 'A' },
    { _id: b, name: 'B' },
  ]);
  const [review] = await Review.insertMany([
    { store: a, stars: 5, approved: true, text: 'it' },
    { store: a, stars: 2, approved: true },
    { store: b, stars: 3, approved: false },
  ]);
  return { a, b, review, _id: review._id };
}
