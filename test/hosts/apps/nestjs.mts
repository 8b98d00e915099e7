// With the argument `connection`, the plugins go on the connection. With `schema`, they go on each schema.
import { Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { InjectModel, MongooseModule, Prop, Schema, SchemaFactory } from '@nestjs/mongoose';
import mongoose, { type Connection, type Model, type Types } from 'mongoose';
import autopopulate from '@mongoose-suite/autopopulate';
import denormalizedRef from '@mongoose-suite/denormalized-ref';
import dereference from '@mongoose-suite/dereference';
import populateField from '@mongoose-suite/populate-field';
import softDelete, { type SoftDeleteModel } from '@mongoose-suite/soft-delete';
import { tellStory } from './story.mjs';

const SUITE = [autopopulate, populateField, denormalizedRef, softDelete, dereference];
const onConnection = process.argv[2] === 'connection';
const toAuthor = { type: mongoose.Schema.Types.ObjectId, ref: 'Author' };

@Schema()
class Author {
  @Prop() name!: string;
  @Prop() country!: string;
}

@Schema()
class Credit {
  @Prop({ ...toAuthor, dereference: { copy: ['name'] } }) _id!: Types.ObjectId;
  @Prop() name!: string;
}

@Schema()
class Book {
  @Prop() title!: string;
  @Prop({ ...toAuthor, autopopulate: true }) editor!: Author;
  @Prop({ type: [{ ...toAuthor, autopopulate: { select: 'name -_id' } }] }) readers!: Author[];
  @Prop({
    ...toAuthor,
    populateField: 'writer',
    dereference: { copy: { writerName: 'name' } },
    onSoftDelete: 'cascade',
  })
  writerId!: Types.ObjectId;
  @Prop() writerName!: string;
  @Prop([SchemaFactory.createForClass(Credit)]) credits!: Credit[];
}

@Schema()
class Novel {
  @Prop({ ...toAuthor, autopopulate: true }) translator!: Author;
}

@Injectable()
class Library {
  constructor(
    @InjectModel('Author') readonly Author: SoftDeleteModel<Author>,
    @InjectModel('Book') readonly Book: SoftDeleteModel<Book>,
    @InjectModel('Novel') readonly Novel: Model<Novel>,
  ) {}
}

function connectionFactory(connection: Connection): Connection {
  if (onConnection) for (const plugin of SUITE) connection.plugin(plugin);
  return connection;
}

function schemaOf(target: new () => object) {
  const schema = SchemaFactory.createForClass(target);
  if (!onConnection) for (const plugin of SUITE) schema.plugin(plugin);
  return schema;
}

@Module({
  imports: [
    MongooseModule.forRoot(process.env.MONGODB_URI!, { connectionFactory }),
    // The holder is registered before its source.
    MongooseModule.forFeatureAsync([
      {
        name: 'Book',
        useFactory: () => schemaOf(Book),
        discriminators: [{ name: 'Novel', schema: SchemaFactory.createForClass(Novel) }],
      },
    ]),
    MongooseModule.forFeature([{ name: 'Author', schema: schemaOf(Author) }]),
  ],
  providers: [Library],
})
class AppModule {}

const app = await NestFactory.createApplicationContext(AppModule, { logger: ['error', 'warn'] });
await tellStory(app.get(Library));
await app.close();
