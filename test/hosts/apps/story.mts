// What the apps in this folder do with their models, once the framework has made them.
import mongoose, { type Model } from 'mongoose';
import { checkCopies } from '@mongoose-suite/dereference';
import type { SoftDeleteModel } from '@mongoose-suite/soft-delete';

/* eslint-disable @typescript-eslint/no-explicit-any -- Each framework types its documents in its own way. */
export interface Models {
  Author: SoftDeleteModel<any>;
  Book: SoftDeleteModel<any>;
  Novel: Model<any>;
}

/** Prints what was seen at each step, as JSON. */
export async function tellStory({ Author, Book, Novel }: Models): Promise<void> {
  const seen: Record<string, unknown> = { mongoose: Book.base.version };
  const note = (step: string, value: unknown) => (seen[step] = JSON.parse(JSON.stringify(value)));
  const titles = async () => (await Book.find().sort('title')).map((book) => book.title);
  const stored = () => Book.collection.findOne({ title: 'Essays' });
  await Promise.all([Author.init(), Book.init()]);

  const blair = await Author.create({ _id: 'a'.repeat(24), name: 'Blair', country: 'GB' });
  const zola = await Author.create({ _id: 'b'.repeat(24), name: 'Zola', country: 'FR' });
  const refs = { writerId: blair._id, editor: zola._id, readers: [zola._id, blair._id] };
  note('created', await Book.create({ title: 'Essays', ...refs, credits: [{ _id: blair._id }] }));
  await Novel.create({ title: 'Burmese Days', writerId: blair._id, translator: zola._id });
  note('discriminated', await Book.findOne({ title: 'Burmese Days' }));

  const book = await Book.findOne({ title: 'Essays' }).populate('writer credits').orFail();
  note('populated', book);
  book.markModified('credits');
  await book.save();
  note('stored', await stored());

  await Author.updateOne({ _id: blair._id }, { name: 'Orwell' });
  note('renamed', await Book.collection.find().sort({ title: 1 }).toArray());

  note('deletion', await Author.softDelete({ _id: blair._id }));
  note('titlesAfterDeletion', await titles());
  await Author.restore({ _id: blair._id });
  note('titlesAfterRestore', await titles());

  const undo = new mongoose.Error('undo');
  await Book.db
    .transaction(async (session) => {
      await Author.updateOne({ _id: blair._id }, { name: 'Nobody' }, { session });
      await Author.softDelete({ _id: blair._id }, { session });
      note('inTransaction', await Book.collection.findOne({ title: 'Essays' }, { session }));
      throw undo;
    })
    .catch((error) => (error === undo ? undefined : Promise.reject(error)));
  note('rolledBack', await stored());

  book.writer = zola;
  await book.save();
  note('assigned', await stored());
  note('report', await checkCopies(Book));
  console.log(JSON.stringify(seen));
}
