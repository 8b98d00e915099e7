import mongoose, { Schema, Types } from 'mongoose';
import plugin, { dereference, type DereferenceDeclaration } from '@mongoose-suite/dereference';

const { ObjectId } = Schema.Types;

interface Author {
  first: string;
  last: string;
  address: { city: string };
}

interface Book {
  author: Types.ObjectId;
  authorName: string;
}

mongoose.plugin(plugin);
mongoose.connection.plugin(dereference);
new Schema({ name: String }).plugin(dereference);

const typed: DereferenceDeclaration<Author> = {
  copy: { city: 'address.city', authorName: { from: ['first', 'last'], compute: ({ first }) => first.toUpperCase() } },
  snapshot: ['last'],
  onDelete: 'clear',
  sync: 'worker',
  within: ['tenant', 'region'],
};

new Schema<Book>({ author: { type: ObjectId, ref: 'Author', dereference: typed }, authorName: String }).plugin(
  dereference,
);
new Schema<Book>({
  author: {
    type: ObjectId,
    ref: 'Author',
    dereference: { copy: { authorName: { from: ['first'], compute: (source) => `${source.first}` } } },
  },
});
new Schema<Book>({
  author: {
    type: ObjectId,
    ref: 'Author',
    dereference: { copy: { authorName: { from: ['first'], compute: ({ first }: Pick<Author, 'first'>) => first } } },
  },
});

const inferred = new Schema({
  author: {
    type: ObjectId,
    ref: 'Author',
    required: true,
    dereference: { copy: { authorName: 'name' }, onDelete: 'keep' },
  },
  authorName: { type: String, required: true },
});
const book = new (mongoose.model('Book', inferred))();
export const fields: [Types.ObjectId, string] = [book.author, book.authorName];

// @ts-expect-error -- Not a field of Author.
export const wrongPath: DereferenceDeclaration<Author> = { copy: { authorName: 'name' } };
// @ts-expect-error -- Not a field of Author.
export const wrongList: DereferenceDeclaration<Author> = { copy: ['name'] };
// @ts-expect-error -- Not a choice.
export const wrongChoice: DereferenceDeclaration = { copy: ['name'], onDelete: 'cascade' };
// @ts-expect-error -- Nothing is copied.
export const empty: DereferenceDeclaration = { sync: 'worker' };
// @ts-expect-error -- `compute` needs `from`.
export const noFrom: DereferenceDeclaration = { copy: { authorName: { compute: () => '' } } };
export const misspelt: mongoose.SchemaTypeOptions<Types.ObjectId> = {
  // @ts-expect-error -- A misspelt key.
  dereference: { copy: ['name'], ondelete: 'keep' },
};
