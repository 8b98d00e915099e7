import paginate from 'mongoose-paginate-v2';
import { useDatabase } from '../support/database';
import { openLibrary, ordersWith } from './library';

const LIVE = { isDeleted: { $in: [false, null] } };

const db = useDatabase();
const titlesOf = (page) => page.docs.map((book) => book.title).join('');

describe.each(ordersWith(paginate))('mongoose-paginate-v2, applied %s the suite', (_order, plugins) => {
  let Author, Book, authors;
  beforeEach(async () => {
    ({ Author, Book, authors } = await openLibrary(db, plugins));
  });

  test('pages and counts live documents under any filter', async () => {
    for (const filter of [LIVE, { title: { $gte: 'A' } }]) {
      const pages = await Promise.all([1, 2].map((page) => Book.paginate(filter, { page, limit: 3, sort: 'title' })));
      expect(pages.map(titlesOf)).toEqual(['ABD', 'E']);
      expect(pages[0]).toMatchObject({ totalDocs: 4, totalPages: 2 });
    }
  });

  test('with an empty filter, hides deleted documents but counts them', async () => {
    const page = await Book.paginate({}, { sort: 'title' });
    expect([titlesOf(page), page.totalDocs]).toEqual(['ABDE', 5]);
  });

  test('pages and counts deleted documents on request', async () => {
    const deleted = await Book.paginate({ isDeleted: true });
    const all = await Book.paginate({ title: { $gte: 'A' } }, { sort: 'title', options: { ignoreSoftDelete: true } });
    expect([titlesOf(deleted), deleted.totalDocs]).toEqual(['C', 1]);
    expect([titlesOf(all), all.totalDocs]).toEqual(['ABCDE', 5]);
  });

  test('autopopulates a page in one query, unless told not to', async () => {
    let page;
    const sent = await db.commands(async () => (page = await Book.paginate(LIVE, { sort: 'title' })));
    const bare = await Book.paginate(LIVE, { sort: 'title', options: { autopopulate: false } });

    expect(page.docs.map((book) => book.author?.name)).toEqual(['Zola', 'Woolf', 'Ibsen', undefined]);
    expect(sent.filter(({ collection }) => collection === 'authors')).toHaveLength(1);
    expect(bare.docs[0].toObject().author).toEqual(authors[0]._id);
  });

  test.each([
    ['documents', false],
    ['lean results', { autopopulate: true }],
  ])('populates a sibling field and extends a copy in %s', async (_kind, lean) => {
    const page = await Book.paginate(LIVE, { sort: 'title', populate: ['writer', 'credit'], lean });
    const [first, , , last] = JSON.parse(JSON.stringify(page.docs));

    expect(first).toMatchObject({
      author: { name: 'Zola' },
      writerId: authors[0].id,
      writer: { name: 'Zola' },
      credit: { _id: authors[0].id, name: 'Zola', country: 'FR' },
    });
    expect(last).toMatchObject({ author: null, writerId: authors[4].id, writer: null });
    expect(last.credit).toEqual({ _id: authors[4].id, name: 'Eco' });
  });

  test('sorts by a copy that follows its source', async () => {
    expect(titlesOf(await Book.paginate(LIVE, { sort: 'authorName' }))).toBe('EDBA');
    await Author.updateOne({ name: 'Zola' }, { name: 'Austen' });
    expect(titlesOf(await Book.paginate(LIVE, { sort: 'authorName' }))).toBe('AEDB');
  });
});
