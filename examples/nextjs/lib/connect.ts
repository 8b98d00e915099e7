import mongoose from 'mongoose';

/** Mongoose connects once, however often this is called. */
export async function connect(): Promise<void> {
  const uri = process.env.MONGODB_URI;
  if (!uri) throw new Error('Set MONGODB_URI to the database to use.');
  await mongoose.connect(uri);
}
