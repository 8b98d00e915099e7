import mongoose, { Schema, Types } from 'mongoose';
import type { RollupDeclaration } from '@mongoose-suite/dereference';

interface Review {
  store: Types.ObjectId;
  stars: number;
  votes: { up: number };
}

const ReviewModel = mongoose.model('Review', new Schema<Review>({ store: Schema.Types.ObjectId, stars: Number }));
const ofReviews = { ref: 'Review', foreignField: 'store' } as const;

const rating: RollupDeclaration<Review> = { ...ofReviews, avg: 'stars', match: { stars: { $gt: 0 } } };
const votes: RollupDeclaration<Review> = { ref: ReviewModel, foreignField: 'store', sum: 'votes.up', sync: 'worker' };

new Schema<{ count: number; rating: number | null; votes: number }>({
  count: { type: Number, rollup: { ...ofReviews, count: true, withDeleted: true, within: ['tenant'] } },
  rating: { type: Number, rollup: rating },
  votes: { type: Number, rollup: votes },
});

export const mistakes: RollupDeclaration<Review>[] = [
  // @ts-expect-error -- no operation
  ofReviews,
  // @ts-expect-error -- two operations
  { ...ofReviews, count: true, max: 'stars' },
  // @ts-expect-error -- a path that the child lacks
  { ...ofReviews, min: 'starz' },
  // @ts-expect-error -- count takes no path
  { ...ofReviews, count: 'stars' },
  // @ts-expect-error -- no foreignField
  { ref: 'Review', count: true },
];
