// Books store their author's name, so an index can sort by it. The plugin keeps that copy true.
import mongoose, { Schema } from 'mongoose';
import dereference, { checkCopies, repairCopies } from '@mongoose-suite/dereference';

// Both the source and the holder need the plugin.
mongoose.plugin(dereference);

const Author = mongoose.model('Author', new Schema({ name: String }));
const Book = mongoose.model(
  'Book',
  new Schema({
    title: String,
    author: { type: Schema.Types.ObjectId, ref: 'Author', dereference: { copy: { authorName: 'name' } } },
    authorName: { type: String, index: true },
  }),
);

await mongoose.connect(process.env.MONGODB_URI ?? 'mongodb://127.0.0.1/books-example');

async function showShelf(label: string): Promise<void> {
  const books = await Book.find().sort('authorName');
  console.log(`${label}: ${books.map((book) => `${book.title} (${book.authorName})`).join(', ')}`);
}

const blair = await Author.create({ name: 'Blair' });
const eliot = await Author.create({ name: 'Eliot' });
await Book.insertMany([
  { title: 'Middlemarch', author: eliot._id },
  { title: 'Animal Farm', author: blair._id },
]);
await showShelf('By author');

await Author.updateOne({ _id: blair._id }, { name: 'Orwell' });
await showShelf('After a rename');

// A write that bypasses Mongoose leaves a stale copy, until a repair or the worker mends it.
await Author.collection.updateOne({ _id: eliot._id }, { $set: { name: 'Evans' } });
console.log(`Stale after a raw write: ${(await checkCopies(Book)).stale}`);
await repairCopies(Book);
await showShelf('After a repair');

await mongoose.disconnect();
