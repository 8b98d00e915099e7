import softDelete, {
  type SoftDeleteFields,
  type SoftDeleteFieldsFor,
  type SoftDeleteModel,
  type WithSoftDelete,
} from '@mongoose-suite/soft-delete';
import { model, Schema, type InferSchemaType, type Model } from 'mongoose';

type Equal<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Actual): { is<Expected>(claim: Equal<Actual, Expected>): void };

interface User {
  name: string;
}
interface Methods {
  greet(): string;
}
interface Helpers {
  named<Self>(this: Self, name: string): Self;
}
interface Virtuals {
  initial: string;
}
interface UserModel extends Model<User, Helpers, Methods, Virtuals> {
  oldest(): number;
}
const schema = new Schema<User, UserModel, Methods, Helpers, Virtuals>({ name: String }).plugin(softDelete);

type Listed = SoftDeleteModel<User, SoftDeleteFields, Methods, Helpers, Virtuals, { oldest(): number }>;
const FromModel = model<User, WithSoftDelete<UserModel>, Helpers>('User', schema);
const FromSchema = model<User, WithSoftDelete<typeof schema>, Helpers>('User', schema);
const FromList = model<User, Listed, Helpers>('User', schema);

const users = [
  await FromModel.findOne().named('Ada').withDeleted().orFail(),
  await FromSchema.findOne().named('Ada').withDeleted().orFail(),
  await FromList.findOne().withDeleted().named('Ada').orFail(),
] as const;
for (const user of users) {
  typeOf(user.greet()).is<string>(true);
  typeOf(user.initial).is<string>(true);
  typeOf(user.deletedAt).is<Date | undefined>(true);
}
typeOf((await users[0].restore()).name).is<string>(true);
typeOf([FromModel.oldest(), FromSchema.oldest(), FromList.oldest()]).is<number[]>(true);
typeOf((await FromModel.softDelete({ name: 'Ada' })).deletedCount).is<number>(true);
// @ts-expect-error There is no such static.
FromModel.youngest();
// @ts-expect-error There is no such helper.
FromModel.find().aged(1);

const inferred = new Schema(
  { title: { type: String, required: true } },
  {
    methods: {
      shout() {
        return this.title.toUpperCase();
      },
    },
    statics: {
      answer() {
        return 42;
      },
    },
  },
);
const Post = model<InferSchemaType<typeof inferred>, WithSoftDelete<typeof inferred>>(
  'Post',
  inferred.plugin(softDelete),
);
typeOf((await Post.findOne().withDeleted().orFail()).shout()).is<string>(true);
typeOf(Post.answer()).is<number>(true);

typeOf((await Post.purge({}, { cascade: true })).cascaded).is<Record<string, number>>(true);
// @ts-expect-error Only a purge that cascades counts what went with it.
void (await Post.purge({})).cascaded;

type Numbered = SoftDeleteFieldsFor<{ fields: { flag: 'state'; at: 'trash.at' }; values: { live: 0; deleted: 1 } }>;
declare const numbered: Numbered;
typeOf(numbered.state).is<0 | 1 | null | undefined>(true);
typeOf(numbered.trash?.at).is<Date | undefined>(true);
typeOf<keyof SoftDeleteFieldsFor<{ fields: { flag: false } }>>('deletedAt').is<
  'deletedAt' | 'deletedBy' | 'deletionId'
>(true);
