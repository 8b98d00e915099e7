import mongoose from 'mongoose';
import { programs, seed } from '../../packages/typed/test/programs/results';
import { freshDatabaseName } from '../server';

beforeAll(async () => {
  await mongoose.connect(process.env.MONGODB_URI, { dbName: freshDatabaseName() });
  await Promise.all(Object.values(mongoose.models).map((model) => model.init()));
  await seed();
});
afterAll(async () => {
  await mongoose.connection.dropDatabase();
  await mongoose.disconnect();
});

describe('the server gives what the inferred types promise', () => {
  test.each(Object.entries(programs))('%s', (_name, program) => program());
});
