// Uses all five plugins on the Mongoose in argv[2], and prints what each call gave and what is stored afterwards.
// It is connected beforehand, and starts every call in the tick of model(), which leaves a check the least time.
const mongoose = require(process.argv[2]);

const PLUGINS = ['autopopulate', 'populate-field', 'denormalized-ref', 'soft-delete', 'dereference'];
const IDS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12];
const ref = (options) => ({ type: Number, ref: 'User', ...options });
const json = (value) => JSON.parse(JSON.stringify(value ?? null));

function compile() {
  for (const name of PLUGINS) mongoose.plugin(require(`@mongoose-suite/${name}`));
  const options = { versionKey: false, autoIndex: false, autoCreate: false };
  const schema = (fields) => new mongoose.Schema({ _id: Number, ...fields }, options);
  const dereference = { copy: { authorName: 'name' } };
  const fields = {
    authorId: ref({ populateField: 'author', autopopulate: true, onSoftDelete: 'cascade', dereference }),
    authorName: String,
    editor: { type: schema({ _id: ref() }), autopopulate: true },
    likes: [ref({ autopopulate: true })],
  };
  return [mongoose.model('User', schema({ name: String })), mongoose.model('Post', schema(fields))];
}

/** No call reads what another writes. User 2 is deleted. */
const callsOf = (User, Post) => ({
  purge: () => User.purge({ _id: 12 }),
  find: () => User.find({ _id: { $lte: 2 } }),
  count: () => User.countDocuments({ _id: 2 }),
  distinct: () => User.distinct('name', { _id: 2 }),
  aggregate: () => User.aggregate([{ $match: { _id: 2 } }]),
  updateDeleted: async () => (await User.updateOne({ _id: 2 }, { name: 'New' })).matchedCount,
  load: () => Post.find({ _id: 1 }),
  loadOne: () => Post.findById(1).select('authorId'),
  loadLean: () => Post.findById(1).lean({ autopopulate: true }),
  async cursor() {
    const found = [];
    for await (const user of User.find({ _id: 2 })) found.push(user);
    for await (const post of Post.find({ _id: 1 })) found.push(post);
    return found;
  },
  updateOne: () => User.updateOne({ _id: 3 }, { name: 'New' }).then(() => {}),
  findOneAndUpdate: () => User.findOneAndUpdate({ _id: 4 }, { name: 'New' }),
  bulkWrite: () => User.bulkWrite([{ updateOne: { filter: { _id: 5 }, update: { name: 'New' } } }]).then(() => {}),
  save: () => User.hydrate({ _id: 6, name: 'Old' }).set('name', 'New').save(),
  replaceOne: () => User.replaceOne({ _id: 7 }, { name: 'New' }).then(() => {}),
  cascade: async () => (await User.softDelete({ _id: 8 })).cascaded,
  create: () => Post.create({ _id: 20, authorId: 1, likes: [1] }),
  insertMany: () => Post.insertMany([{ _id: 21, authorId: 1 }]),
  assignInUpdate: () => Post.updateOne({ _id: 9 }, { likes: [User.hydrate({ _id: 1 })] }).then(() => {}),
  async saveLoaded() {
    const post = await Post.findById(10);
    post.likes.push(1);
    return post.set('authorId', 1).save();
  },
});

async function main() {
  const { db } = (await mongoose.connect(process.env.MONGODB_URI)).connection;
  const [users, posts] = [db.collection('users'), db.collection('posts')];
  const projection = { deletedAt: 0, deletionId: 0 };
  const read = () => Promise.all([users, posts].map((each) => each.find({}, { projection }).sort('_id').toArray()));
  await users.insertMany(IDS.map((_id) => ({ _id, name: 'Old', isDeleted: _id === 2 })));
  const rest = { authorName: 'Old', editor: { _id: 1 }, likes: [1, 2], isDeleted: false };
  await posts.insertMany(IDS.map((_id) => ({ _id, authorId: _id, ...rest })));

  const before = await read();
  const failure = (error) => ({ error: error.code ?? error.name, message: error.message });
  const attempt = async ([name, call]) => [name, await (async () => call())().then(json, failure)];
  let results;
  try {
    results = Object.fromEntries(await Promise.all(Object.entries(callsOf(...compile())).map(attempt)));
  } catch (error) {
    results = { model: failure(error) };
  }
  console.log(JSON.stringify({ results, before, after: await read() }));
  await mongoose.disconnect();
}

main();
