// The explicit types of two plugins on one model, as docs/together.md gives them.
import { model, Schema, Types, type HydratedDocument } from 'mongoose';
import type { AutopopulatedModel } from '@mongoose-suite/autopopulate';
import type { WithSoftDelete } from '@mongoose-suite/soft-delete';
import { typeOf } from './exact';

type Author = HydratedDocument<{ name: string }>;
class Post {
  title!: string;
  at?: Date;
  author!: Types.ObjectId;
  readers!: Types.ObjectId[];
}
type Filling = AutopopulatedModel<Post, { author: Author | null; readers: Author[] }>;

const Filling = model<Post, Filling>('Filling', new Schema<Post>({ title: String }));
const Both = model<Post, WithSoftDelete<Filling>>('Both', new Schema<Post>({ title: String }));
const id = new Types.ObjectId();

export async function explicit(author: Author) {
  typeOf((await Filling.create({ author, readers: [author, id], at: '2020-01-01' })).author).is<Author | null>(true);
  typeOf((await Filling.create([{ author }, { author: id }]))[0].readers).is<Author[]>(true);
  typeOf((await Both.create({ author, readers: [author, id] })).deletedAt).is<Date | undefined>(true);
  await (await Both.create({ author: id })).softDelete();
  await Both.softDelete({ author: id });

  const [post] = await Both.find({ author: id }).withDeleted();
  typeOf(post.author).is<Author | null>(true);
  typeOf((await post.restore()).author?.name).is<string | undefined>(true);
  const lean = await Both.findOne().lean().orFail();
  typeOf(lean.author).is<Types.ObjectId>(true);
  // @ts-expect-error A lean result holds the id.
  void lean.author?.name;
}
