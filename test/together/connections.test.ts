import { useDatabase } from '../support/database';
import { ALL, ref, schemaWith, stored } from './plugins';

const db = useDatabase();

const hookCountOf = ({ s: { hooks } }) => [...hooks._pres.values(), ...hooks._posts.values()].flat().length;

test.each([[ALL], [ALL.toReversed()]])('schemas serve any number of connections and do not grow: %j', async (order) => {
  const userSchema = schemaWith(order, { name: String });
  const user = ref('User', { autopopulate: true, dereference: { copy: { userName: 'name' } } });
  const postSchema = schemaWith(order, { user, userName: String });
  const sizes = new Set();
  for (const name of ['Ann', 'Bob', 'Cy']) {
    const connection = db.another();
    await connection.model('User', userSchema).create({ _id: 1, name });
    const Post = connection.model('Post', postSchema);
    expect((await Post.create({ _id: 1, user: 1 })).user.name).toBe(name);
    expect((await stored(Post, 1)).userName).toBe(name);
    sizes.add([userSchema, postSchema].map((schema) => [hookCountOf(schema), schema.indexes().length]).join());
  }
  expect(sizes.size).toBe(1);
});
