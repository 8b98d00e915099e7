import { Schema } from 'mongoose';
import autopopulate from '@mongoose-suite/autopopulate';
import denormalizedRef from '@mongoose-suite/denormalized-ref';
import dereference from '@mongoose-suite/dereference';
import populateField from '@mongoose-suite/populate-field';
import softDelete from '@mongoose-suite/soft-delete';

const SUITE = [autopopulate, populateField, denormalizedRef, softDelete, dereference];
const { ObjectId } = Schema.Types;

/** The two orders in which to apply another plugin and all five. */
export const ordersWith = (plugin) => [
  ['before', [plugin, ...SUITE]],
  ['after', [...SUITE, plugin]],
];

/**
 * Five books, whose titles and authors sort in opposite ways. `C` is deleted, and so is the author of `E`.
 * Every book refers to its author three times: as `author`, as `writerId` and in the copy `credit`.
 */
export async function openLibrary(db, plugins) {
  const authorSchema = new Schema({ name: String, country: String });
  authorSchema.virtual('label').get(function () {
    return `${this.name} of ${this.country}`;
  });
  const bookSchema = new Schema({
    title: String,
    author: { type: ObjectId, ref: 'Author', autopopulate: true, dereference: { copy: { authorName: 'name' } } },
    authorName: String,
    writerId: { type: ObjectId, ref: 'Author', populateField: 'writer' },
    credit: new Schema({ _id: { type: ObjectId, ref: 'Author' }, name: String }),
  });
  bookSchema.virtual('countries').get(function () {
    return [this.author, this.writer, this.credit].map((each) => each?.country ?? '-').join(' ');
  });
  for (const plugin of plugins) for (const schema of [authorSchema, bookSchema]) schema.plugin(plugin);
  const [Author, Book] = [db.model('Author', authorSchema), db.model('Book', bookSchema)];

  const authors = await Author.insertMany([
    { name: 'Zola', country: 'FR' },
    { name: 'Woolf', country: 'GB' },
    { name: 'Mann', country: 'DE' },
    { name: 'Ibsen', country: 'NO' },
    { name: 'Eco', country: 'IT' },
  ]);
  await Book.insertMany(
    authors.map(({ _id, name }, index) => ({
      title: 'ABCDE'[index],
      author: _id,
      writerId: _id,
      credit: { _id, name },
    })),
  );
  await Book.softDelete({ title: 'C' });
  await Author.softDelete({ name: 'Eco' });
  return { Author, Book, authors };
}
