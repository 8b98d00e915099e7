import { Injectable, Module } from '@nestjs/common';
import { InjectModel, MongooseModule, Prop, Schema, SchemaFactory } from '@nestjs/mongoose';
import mongoose, { type Types } from 'mongoose';
import type { SoftDeleteModel } from '@mongoose-suite/soft-delete';

@Schema()
export class Author {
  @Prop({ type: String, required: true })
  name!: string;

  @Prop({ type: String })
  country!: string;
}

@Schema()
export class Book {
  @Prop({ type: String, required: true })
  title!: string;

  // The plugins' field options go in @Prop.
  @Prop({
    type: mongoose.Schema.Types.ObjectId,
    ref: Author.name,
    populateField: 'author',
    autopopulate: true,
    dereference: { copy: { authorName: 'name' } },
    onSoftDelete: 'cascade',
  })
  authorId!: Types.ObjectId;

  @Prop({ type: String, index: true })
  authorName?: string;

  // No @Prop: it is loaded, and never stored.
  author?: Author | null;
}

@Injectable()
export class LibraryService {
  constructor(
    @InjectModel(Author.name) private readonly authors: SoftDeleteModel<Author>,
    @InjectModel(Book.name) private readonly books: SoftDeleteModel<Book>,
  ) {}

  async add(author: Author, title: string): Promise<Types.ObjectId> {
    const { _id } = await this.authors.create(author);
    await this.books.create({ title, authorId: _id });
    return _id;
  }

  async rename(_id: Types.ObjectId, name: string): Promise<void> {
    await this.authors.updateOne({ _id }, { name });
  }

  async remove(_id: Types.ObjectId): Promise<void> {
    await this.authors.softDelete({ _id });
  }

  async list(): Promise<string[]> {
    const books = await this.books.find().sort('authorName');
    return books.map((book) => `${book.title} (${book.authorName}, ${book.author?.country})`);
  }
}

@Module({
  imports: [
    MongooseModule.forFeature([
      { name: Author.name, schema: SchemaFactory.createForClass(Author) },
      { name: Book.name, schema: SchemaFactory.createForClass(Book) },
    ]),
  ],
  providers: [LibraryService],
  exports: [LibraryService],
})
export class LibraryModule {}
