import mongoose, { model, Schema, type HydratedDocument, type SchemaTypeOptions, type Types } from 'mongoose';
import populateField, { populateField as named, PopulateFieldError } from '@mongoose-suite/populate-field';
import type { PopulateFieldDeclaration, PopulateFieldErrorCode } from '@mongoose-suite/populate-field';

interface User {
  name: string;
}
type UserDocument = HydratedDocument<User>;

const inferred = new Schema({
  userId: { type: Schema.Types.ObjectId, ref: 'User', required: true, populateField: 'user' },
  tagIds: [{ type: Schema.Types.ObjectId, ref: 'Tag', populateField: 'tags' }],
  editorName: { type: String, ref: 'User', populateField: { name: 'editor', foreignField: 'username' } },
});
inferred.plugin(populateField);
mongoose.plugin(named);
const Inferred = model('Inferred', inferred);

const post = await Inferred.findOne().populate<{ user: UserDocument }>('user').orFail();
post.user.name satisfies string;
post.userId satisfies Types.ObjectId;
// @ts-expect-error The id stays an id.
post.userId.name satisfies string;
// @ts-expect-error The target has no such field.
post.user.email satisfies string;

const lean = await Inferred.findOne()
  .populate<{ user: User }>({ path: 'user', retainNullValues: true })
  .lean()
  .orFail();
lean.user.name satisfies string;
(await post.populate<{ editor: UserDocument | null }>('editor')).editor?.name satisfies string | undefined;
// @ts-expect-error Nothing was populated.
(await Inferred.findOne().orFail()).user satisfies unknown;

interface Post {
  userId: Types.ObjectId;
  user?: UserDocument | null;
}
const declared = new Schema<Post>({ userId: { type: Schema.Types.ObjectId, ref: 'User', populateField: 'user' } });
const Declared = model('Declared', declared.plugin(populateField));
const created = await Declared.create({ user: post.user });
created.user = null;
// @ts-expect-error An id goes in userId.
created.user = post.userId;

({ name: 'user', foreignField: 'username' }) satisfies PopulateFieldDeclaration;
// @ts-expect-error The name is missing.
({ populateField: { foreignField: 'username' } }) satisfies SchemaTypeOptions<string>;
// @ts-expect-error It takes a name.
({ populateField: true }) satisfies SchemaTypeOptions<string>;
// @ts-expect-error The plugin takes no options.
inferred.plugin(populateField, { suffix: 'Id' });

export function codeOf(error: unknown): PopulateFieldErrorCode | undefined {
  // @ts-expect-error There is no such code.
  if (error instanceof PopulateFieldError && error.code === 'NO_SUCH_CODE') return undefined;
  return error instanceof PopulateFieldError ? error.code : undefined;
}

inferred.plugin(populateField, { shareReads: false });
export const unshared: mongoose.QueryOptions = { shareReads: false };
// @ts-expect-error It is a boolean.
inferred.plugin(populateField, { shareReads: 'no' });
// @ts-expect-error On a query too.
export const misgiven: mongoose.QueryOptions = { shareReads: 'no' };
