import { Schema, Types, type Connection, type Model, type mongo } from 'mongoose';
import { dereference } from '@mongoose-suite/dereference';

export interface Author {
  _id: Types.ObjectId;
  name: string;
  bio?: string;
}

export interface Book {
  _id: Types.ObjectId;
  title: string;
  author: Types.ObjectId;
  authorName?: string;
}

export interface Library {
  readonly Author: Model<Author>;
  readonly Book: Model<Book>;
  /** The driver's collections. */
  readonly authors: mongo.Collection<Author>;
  readonly books: mongo.Collection<Book>;
}

/** The same id for the same number, so that contenders store equal documents. */
export const idOf = (n: number): Types.ObjectId => new Types.ObjectId(n.toString(16).padStart(24, '0'));

/** Names that are not in the order of the ids. */
export const nameOf = (n: number): string => `Author ${((n * 7919) % 1_000_003).toString(36)}`;

/** The same schemas and indexes, with the plugin or without. */
export async function openLibrary(connection: Connection, hasPlugin: boolean): Promise<Library> {
  const copies = hasPlugin ? { dereference: { copy: { authorName: 'name' } } } : { index: true };
  const authorSchema = new Schema<Author>({ name: String, bio: String });
  const bookSchema = new Schema<Book>({
    title: String,
    author: { type: Schema.Types.ObjectId, ref: 'Author', ...copies },
    authorName: String,
  });
  bookSchema.index({ authorName: 1, _id: 1 });
  if (hasPlugin) connection.plugin(dereference);
  const [Author, Book] = [connection.model('Author', authorSchema), connection.model('Book', bookSchema)];
  await Promise.all([Author.init(), Book.init()]);
  return { Author, Book, authors: connection.db!.collection('authors'), books: connection.db!.collection('books') };
}

export const IN_A_ROW = 20;

export async function inARow(call: (n: number) => PromiseLike<unknown>): Promise<void> {
  for (let n = 0; n < IN_A_ROW; n++) await call(n);
}

export async function insert<Doc extends mongo.Document>(
  into: mongo.Collection<Doc>,
  count: number,
  make: (n: number) => Doc,
): Promise<void> {
  for (let start = 0; start < count; start += 20_000) {
    const docs = Array.from({ length: Math.min(20_000, count - start) }, (_, n) => make(start + n));
    await into.insertMany(docs as mongo.OptionalUnlessRequiredId<Doc>[]);
  }
}

/** Book `n` is by author `n % authors`, and its copy is true. */
export async function stock({ authors, books }: Library, authorCount: number, bookCount: number): Promise<void> {
  await insert(authors, authorCount, (n) => ({ _id: idOf(n), name: nameOf(n) }));
  await insert(books, bookCount, (n) => ({
    _id: idOf(n),
    title: `Book ${n}`,
    author: idOf(n % authorCount),
    authorName: nameOf(n % authorCount),
  }));
}

/** How many books have a copy that differs from their author's name, as the server finds it. */
export async function countStale({ books }: Library): Promise<number> {
  const [found] = await books
    .aggregate<{ stale: number }>([
      { $lookup: { from: 'authors', localField: 'author', foreignField: '_id', as: 'source' } },
      { $match: { $expr: { $ne: ['$authorName', { $first: '$source.name' }] } } },
      { $count: 'stale' },
    ])
    .toArray();
  return found?.stale ?? 0;
}
