import { Schema, Types, type Connection, type Document } from 'mongoose';

export const TARGETS = 250;

export const person = new Schema({
  firstName: String,
  lastName: String,
  email: String,
  city: String,
  age: Number,
  joinedAt: Date,
});

export type Way = 'hydrated' | 'json' | 'lean' | 'unpopulated';

export interface Readers {
  readonly ours: Record<Way, () => Promise<unknown>>;
  readonly peer: Record<Way, () => Promise<unknown>>;
  /** What must be equal of a hydrated holder. */
  shown(holder: Document): unknown;
}

export interface Workload {
  holderOf(index: number, target: { _id: unknown; firstName: string; lastName: string }): object;
  readersOn(connection: Connection): Readers;
}

/** Fills `people`, and `holders` with documents that refer to them in turn. */
export async function seed(connection: Connection, { holderOf }: Workload, holders: number): Promise<void> {
  const people = Array.from({ length: TARGETS }, (_, index) => ({
    _id: new Types.ObjectId(),
    firstName: `First ${index}`,
    lastName: `Last ${index}`,
    email: `person${index}@example.com`,
    city: `City ${index % 20}`,
    age: 20 + (index % 50),
    joinedAt: new Date(Date.UTC(2020, 0, 1 + index)),
  }));
  await connection.collection('people').insertMany(people);
  const docs = Array.from({ length: holders }, (_, index) => holderOf(index, people[index % TARGETS]!));
  await connection.collection('holders').insertMany(docs);
}
