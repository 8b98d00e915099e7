import leanVirtuals from 'mongoose-lean-virtuals';
import { useDatabase } from '../support/database';
import { openLibrary, ordersWith } from './library';

const db = useDatabase();

describe.each(ordersWith(leanVirtuals))('mongoose-lean-virtuals, applied %s the suite', (_order, plugins) => {
  let Book, authors;
  beforeEach(async () => {
    ({ Book, authors } = await openLibrary(db, plugins));
  });

  const lean = (query) => query.populate('writer credit').lean({ virtuals: true, autopopulate: true });

  test("the holder's virtuals see what each plugin loaded, and no deleted document", async () => {
    const books = await lean(Book.find().sort('title'));
    expect(books.map((book) => book.countries)).toEqual(['FR FR FR', 'GB GB GB', 'NO NO NO', '- - -']);
  });

  test('loaded targets get their own virtuals, and ids stay ids', async () => {
    const label = 'Zola of FR';
    expect(await lean(Book.findOne({ title: 'A' }))).toMatchObject({
      author: { label },
      writer: { label },
      writerId: authors[0]._id,
      credit: { _id: authors[0]._id, label },
    });
  });

  test('virtuals alone load nothing and add no field', async () => {
    const book = await Book.findOne({ title: 'A' }).lean({ virtuals: true });
    expect(book).toMatchObject({ countries: '- - -', author: authors[0]._id });
    expect(Object.keys(book)).not.toContain('writer');
  });

  test('an update returns its fresh copy with virtuals, and stores none of them', async () => {
    const update = Book.findOneAndUpdate({ title: 'A' }, { author: authors[1]._id }, { returnDocument: 'after' });
    expect(await lean(update)).toMatchObject({ authorName: 'Woolf', countries: 'GB FR FR' });

    const stored = await Book.collection.findOne({ title: 'A' });
    expect(stored).toMatchObject({ authorName: 'Woolf', author: authors[1]._id });
    expect(Object.keys(stored).filter((key) => ['countries', 'writer', 'id'].includes(key))).toEqual([]);
    expect(stored.credit).toEqual({ _id: authors[0]._id, name: 'Zola' });
  });
});
