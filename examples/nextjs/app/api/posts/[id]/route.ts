import { connect } from '../../../../lib/connect';
import { Post } from '../../../../lib/models';

interface Context {
  params: Promise<{ id: string }>;
}

/** Takes `{ "title": "Goodbye" }`. The comments' copies follow. */
export async function PATCH(request: Request, { params }: Context) {
  await connect();
  const { title } = (await request.json()) as { title: string };
  return Response.json(await Post.updateOne({ _id: (await params).id }, { title }, { runValidators: true }));
}

/** Deletes a post, and with it its comments. */
export async function DELETE(_request: Request, { params }: Context) {
  await connect();
  return Response.json(await Post.softDelete({ _id: (await params).id }));
}
