import { checkCopies } from '@mongoose-suite/dereference';
import { SoftDeleteError } from '@mongoose-suite/soft-delete';
import { connect } from '../../../lib/connect';
import { Article } from '../../../split-models/article';
import { Reply } from '../../../split-models/reply';

export async function POST() {
  await connect();
  await Article.create({ _id: 1, title: 'Old' });
  await Reply.create([1, 2].map((_id) => ({ _id, article: 1 })));
  await Article.updateOne({ _id: 1 }, { title: 'New' });
  const { scanned, stale } = await checkCopies(Reply);
  await Reply.softDelete({ _id: 2 });
  const join = { from: 'replies', localField: '_id', foreignField: 'article', as: 'replies' };
  const [{ replies }] = await Article.aggregate().lookup(join);
  const { cascaded } = await Article.softDelete({ _id: 1 });
  const isOwnError = await Article.softDelete().catch((error) => error instanceof SoftDeleteError);
  return Response.json({ scanned, stale, replies, cascaded, isOwnError });
}
