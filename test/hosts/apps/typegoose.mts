// With the argument `global`, the plugins go on Mongoose. With `decorator`, they go on each class by `@plugin`.
import { getDiscriminatorModelForClass, getModelForClass, plugin, prop, type Ref } from '@typegoose/typegoose';
import mongoose, { type Types } from 'mongoose';
import autopopulate from '@mongoose-suite/autopopulate';
import denormalizedRef from '@mongoose-suite/denormalized-ref';
import dereference from '@mongoose-suite/dereference';
import populateField from '@mongoose-suite/populate-field';
import softDelete, { type SoftDeleteModel } from '@mongoose-suite/soft-delete';
import { tellStory } from './story.mjs';

const SUITE = [autopopulate, populateField, denormalizedRef, softDelete, dereference];
const isGlobal = process.argv[2] === 'global';
if (isGlobal) for (const each of SUITE) mongoose.plugin(each);

const suite: ClassDecorator = (target) => {
  if (!isGlobal) for (const each of SUITE) plugin(each)(target);
};

@suite
class Author {
  @prop() name!: string;
  @prop() country!: string;
}

class Credit {
  @prop({ ref: () => Author, dereference: { copy: ['name'] } }) _id!: Ref<Author>;
  @prop() name!: string;
}

@suite
class Book {
  @prop() title!: string;
  @prop({ ref: () => Author, autopopulate: true }) editor!: Ref<Author>;
  @prop({ ref: () => Author, autopopulate: { select: 'name -_id' } }) readers!: Ref<Author>[];
  @prop({
    ref: () => Author,
    populateField: 'writer',
    dereference: { copy: { writerName: 'name' } },
    onSoftDelete: 'cascade',
  })
  writerId!: Types.ObjectId;
  @prop() writerName!: string;
  @prop({ type: () => [Credit] }) credits!: Credit[];
}

class Novel extends Book {
  @prop({ ref: () => Author, autopopulate: true }) translator!: Ref<Author>;
}

const BookModel = getModelForClass(Book);
const NovelModel = getDiscriminatorModelForClass(BookModel, Novel);
getModelForClass(Author);

await mongoose.connect(process.env.MONGODB_URI!);
await tellStory({
  Author: mongoose.model<Author, SoftDeleteModel<Author>>('Author'),
  Book: mongoose.model<Book, SoftDeleteModel<Book>>('Book'),
  Novel: NovelModel,
});
await mongoose.disconnect();
