import softDelete, {
  softDelete as named,
  softDeleteJoins,
  SoftDeleteError,
  type SoftDeleteDocument,
  type SoftDeleteFields,
  type SoftDeleteModel,
} from '@mongoose-suite/soft-delete';
import mongoose, { model, Schema, Types, type InferSchemaType, type SchemaTypeOptions } from 'mongoose';

type Equal<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Actual): { is<Expected>(claim: Equal<Actual, Expected>): void };

interface User {
  name: string;
  age: number;
  boss?: Types.ObjectId;
}

const schema = new Schema<User>({
  name: String,
  age: Number,
  boss: { type: Schema.Types.ObjectId, ref: 'User', onSoftDelete: 'cascade' },
});
schema.plugin(softDelete);
schema.plugin(named, { fields: { flag: 'deleted' }, unique: 'live', expires: '30d', deletes: 'soft' });
schema.plugin(softDeleteJoins);
mongoose.plugin(softDelete, { expires: 60 });
mongoose.plugin(softDeleteJoins);
// @ts-expect-error There is no such option.
schema.plugin(softDelete, { uniqe: 'live' });
// @ts-expect-error There is no such choice.
schema.plugin(softDelete, { deletes: 'never' });
// @ts-expect-error There is no such field.
schema.plugin(softDelete, { fields: { time: 'at' } });
// @ts-expect-error There is no such action.
void ({ ref: 'User', onSoftDelete: 'nullify' } satisfies SchemaTypeOptions<Types.ObjectId>);
void ({ ref: 'User', onSoftDelete: 'restrict' } satisfies SchemaTypeOptions<Types.ObjectId>);

const User = model<User, SoftDeleteModel<User>>('User', schema);
const user = await User.findOne().withDeleted().orFail();
typeOf(user.deletedAt).is<Date | undefined>(true);
typeOf(user.deletedBy).is<Types.ObjectId | undefined>(true);
const held: SoftDeleteDocument<User> = await (await user.softDelete({ by: user._id, session: null })).restore();
typeOf(held.name).is<string>(true);
await new User({ name: 'Ann' }).softDelete();
await (await User.create({ name: 'Ann', age: 1 })).softDelete();
// @ts-expect-error The actor goes in `by`.
await user.softDelete('admin');
// @ts-expect-error A restore has no actor.
await user.restore({ by: user._id });

const { deletedCount, deletionId, cascaded } = await User.softDelete({ age: { $gt: 1 } }, { by: user });
typeOf(deletedCount).is<number>(true);
typeOf(deletionId).is<Types.ObjectId | null>(true);
typeOf(cascaded).is<Record<string, number>>(true);
const counts: number[] = [
  (await User.restore({ _id: user._id })).restoredCount,
  (await User.purge({ deletedAt: { $lt: new Date() } })).purgedCount,
];
void counts;
// @ts-expect-error The filter is required.
await User.softDelete();
// @ts-expect-error The filter is required.
await User.purge();
// @ts-expect-error A filter is an object.
await User.restore(7);

const rows = await User.find().onlyDeleted().sort('name').lean().withDeleted();
typeOf(rows[0].age).is<number>(true);
// @ts-expect-error A lean result has no methods.
await rows[0].restore();
const count = await User.countDocuments().onlyDeleted();
typeOf(count).is<number>(true);
await User.updateMany({}, { age: 1 }).withDeleted();
await User.find({}, null, { ignoreSoftDelete: true }).populate({ path: 'boss', options: { ignoreSoftDelete: true } });
await User.aggregate([], { ignoreSoftDelete: ['User'] }).option({ ignoreSoftDelete: true });
await User.bulkWrite([], { ignoreSoftDelete: true });
// @ts-expect-error Only an aggregate takes names.
await User.find().setOptions({ ignoreSoftDelete: ['User'] });
// @ts-expect-error Names go in a list.
await User.aggregate().option({ ignoreSoftDelete: 'User' });

// @ts-expect-error A model that does not declare the plugin's type has none of its members.
await model<User>('Plain', schema).softDelete({});

schema.pre('softDelete', function () {
  if (this instanceof mongoose.Document) void this.age.toFixed();
});
schema.post<SoftDeleteDocument<User>>(['softDelete', 'restore'], { document: true }, function () {
  void this.deletionId?.toHexString();
});
schema.pre('save', function () {
  void this.age.toFixed();
});
// @ts-expect-error There is no such hook.
schema.pre('softDelte', () => {});

const inferred = new Schema({ title: { type: String, required: true }, deletedBy: String });
type Post = InferSchemaType<typeof inferred>;
const Post = model<Post, SoftDeleteModel<Post>>('Post', inferred.plugin(softDelete));
const post = await Post.findOne().orFail();
typeOf(post.deletedBy).is<string | null | undefined>(true);

type Renamed = SoftDeleteModel<User, { deleted?: boolean }, { greet(): string }>;
const old = await model<User, Renamed>('Old', schema).findOne().withDeleted().orFail();
typeOf(old.deleted).is<boolean | undefined>(true);
typeOf(old.greet()).is<string>(true);
// @ts-expect-error The flag has another name.
void old.isDeleted;

const typed = new Schema<User, SoftDeleteModel<User, SoftDeleteFields<string>>>({ name: String }, { timestamps: true });
const Typed = model<User, SoftDeleteModel<User, SoftDeleteFields<string>>>('Typed', typed.plugin(softDelete));
typeOf((await Typed.findOne().orFail()).deletedBy).is<string | undefined>(true);

export function isRestricted(error: unknown): boolean {
  // @ts-expect-error There is no such code.
  if (error instanceof SoftDeleteError && error.code === 'RESTRICT') return false;
  return error instanceof SoftDeleteError && error.code === 'RESTRICTED';
}
