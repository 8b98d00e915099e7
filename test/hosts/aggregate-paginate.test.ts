import aggregatePaginate from 'mongoose-aggregate-paginate-v2';
import { useDatabase } from '../support/database';
import { openLibrary, ordersWith } from './library';

const JOIN = { $lookup: { from: 'authors', localField: 'author', foreignField: '_id', as: 'joined' } };

const db = useDatabase();
const linesOf = (page) => page.docs.map(({ title, joined }) => `${title}:${joined.map(({ name }) => name)}`);

describe.each(ordersWith(aggregatePaginate))(
  'mongoose-aggregate-paginate-v2, applied %s the suite',
  (_order, plugins) => {
    let Author, Book;
    beforeEach(async () => {
      ({ Author, Book } = await openLibrary(db, plugins));
    });

    test.each([true, false])('pages, counts and joins live documents with useFacet: %s', async (useFacet) => {
      const aggregate = Book.aggregate([JOIN]);
      const first = await Book.aggregatePaginate(aggregate, { page: 1, limit: 3, sort: 'title', useFacet });
      const second = await Book.aggregatePaginate(aggregate, { page: 2, limit: 3, sort: 'title', useFacet });

      expect([linesOf(first), linesOf(second)]).toEqual([['A:Zola', 'B:Woolf', 'D:Ibsen'], ['E:']]);
      expect(first).toMatchObject({ totalDocs: 4, totalPages: 2 });
      expect(aggregate.pipeline()).toEqual([JOIN]);
    });

    test('filters a join that comes after the page is cut', async () => {
      const pipeline = [{ $sort: { title: -1 } }, aggregatePaginate.PREPAGINATION_PLACEHOLDER, JOIN];
      const page = await Book.aggregatePaginate(pipeline, { limit: 3 });
      expect([linesOf(page), page.totalDocs]).toEqual([['E:', 'D:Ibsen', 'B:Woolf'], 4]);
    });

    test('passes ignoreSoftDelete on, for the whole pipeline or one model', async () => {
      const pageWith = (ignoreSoftDelete) =>
        Book.aggregatePaginate(Book.aggregate([JOIN]).option({ ignoreSoftDelete }), { limit: 3, sort: '-title' });
      const [all, anyAuthor] = [await pageWith(true), await pageWith(['Author'])];

      expect([linesOf(all), all.totalDocs]).toEqual([['E:Eco', 'D:Ibsen', 'C:Mann'], 5]);
      expect([linesOf(anyAuthor), anyAuthor.totalDocs]).toEqual([['E:Eco', 'D:Ibsen', 'B:Woolf'], 4]);
    });

    test('without $facet, counts deleted documents through a countQuery that opts out too', async () => {
      const withDeleted = (pipeline) => Book.aggregate(pipeline).option({ ignoreSoftDelete: true });
      const page = await Book.aggregatePaginate(withDeleted([JOIN]), { countQuery: withDeleted([]) });
      expect([page.docs.length, page.totalDocs]).toEqual([5, 5]);
    });

    test('pages the deleted documents that a $match asks for', async () => {
      const page = await Book.aggregatePaginate([{ $match: { isDeleted: true } }, JOIN]);
      expect([linesOf(page), page.totalDocs]).toEqual([['C:Mann'], 1]);
    });

    test('sorts by a copy, and gives plain objects that can be populated', async () => {
      await Author.updateOne({ name: 'Zola' }, { name: 'Austen' });
      const { docs } = await Book.aggregatePaginate([], { limit: 1, sort: 'authorName' });
      expect(await Book.populate(docs, 'writer credit')).toMatchObject([
        { title: 'A', writer: { name: 'Austen' }, credit: { name: 'Zola', country: 'FR' } },
      ]);
    });
  },
);
