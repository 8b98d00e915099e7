import mongoose from 'mongoose';
import sinon from 'sinon';
import { useDatabase } from '../support/database';
import { POST, postSchema, READ_POST, STORED_POST, userSchema } from './blog';
import { json, PLUGINS, USERS } from './plugins';

const { Aggregate, Document, Model, Query, Types } = mongoose;

const db = useDatabase();
let models;

function useModels() {
  const shared = db.share(() => ({
    User: db.model('User', userSchema(PLUGINS)),
    Post: db.model('Post', postSchema(PLUGINS)),
  }));
  beforeEach(async () => {
    models = shared;
    await models.User.insertMany(USERS);
    await models.Post.create(POST);
  });
}

afterEach(() => sinon.restore());

const hydrated = (model) => model.hydrate(STORED_POST);
const rename = { updateOne: { filter: { _id: 1 }, update: { title: 'New' } } };

describe('a stub that is put on Mongoose after model()', () => {
  useModels();

  test.each([
    ['Model#save', Model.prototype, (Post) => new Post({ _id: 2 }).save()],
    ['Model#deleteOne', Model.prototype, (Post) => hydrated(Post).deleteOne()],
    ['Model.find', Model, (Post) => Post.find()],
    ['Model.findOne', Model, (Post) => Post.findOne()],
    ['Model.create', Model, (Post) => Post.create({ _id: 2 })],
    ['Model.insertMany', Model, (Post) => Post.insertMany([{ _id: 2 }])],
    ['Model.bulkWrite', Model, (Post) => Post.bulkWrite([rename])],
    ['Model.bulkSave', Model, (Post) => Post.bulkSave([new Post({ _id: 2 })])],
    ['Model.updateOne', Model, (Post) => Post.updateOne({}, { title: 'New' })],
    ['Model.aggregate', Model, (Post) => Post.aggregate([{ $limit: 1 }])],
    ['Model.populate', Model, (Post) => Post.populate([{ likes: [1] }], 'likes')],
    ['Query#exec', Query.prototype, (Post) => Post.find()],
    ['Query#exec', Query.prototype, (Post) => Post.updateOne({}, { title: 'New' })],
    ['Aggregate#exec', Aggregate.prototype, (Post) => Post.aggregate([{ $limit: 1 }])],
  ])('answers for %s, and nothing is sent', async (name, owner, call) => {
    const answer = [];
    const stub = sinon.stub(owner, name.split(/[#.]/)[1]).resolves(answer);
    expect(await db.commands(async () => expect(await call(models.Post)).toBe(answer))).toEqual([]);
    expect(stub.callCount).toBe(1);
  });

  test.each([
    ['Model.hydrate', Model, hydrated],
    [
      'Query#cursor',
      Query.prototype,
      (Post) =>
        Post.find()
          .cursor()
          .eachAsync(() => {}),
    ],
    ['Document#validate', Document.prototype, (Post) => hydrated(Post).validate()],
    ['Document#populate', Document.prototype, (Post) => hydrated(Post).populate('author')],
    ['Document#populated', Document.prototype, (Post) => hydrated(Post).populated('likes')],
    ['Document#depopulate', Document.prototype, (Post) => hydrated(Post).depopulate('likes')],
    ['Document#get', Document.prototype, (Post) => hydrated(Post).get('title')],
    ['Document#set', Document.prototype, (Post) => hydrated(Post).set('title', 'New')],
    ['Document#toJSON', Document.prototype, (Post) => hydrated(Post).toJSON()],
    ['Subdocument#toObject', Types.Subdocument.prototype, (Post) => hydrated(Post).editor.toObject()],
  ])('sees a call of %s', async (name, owner, call) => {
    const spy = sinon.spy(owner, name.split(/[#.]/)[1]);
    await call(models.Post);
    expect(spy.called).toBe(true);
  });

  test('may give a cursor of its own making', async () => {
    const cursor = (async function* () {})();
    sinon.stub(Query.prototype, 'cursor').returns(cursor);
    expect(models.Post.find().cursor()).toBe(cursor);
  });

  test('is gone once it is restored, though a model was compiled under it', async () => {
    const instance = new mongoose.Mongoose();
    const connection = await db.open(instance);
    const stubs = [
      ...['exec', 'cursor', 'find', 'findOne', 'lean', 'select'].map((name) => sinon.stub(Query.prototype, name)),
      ...['find', 'create', 'insertMany', 'bulkWrite', 'aggregate'].map((name) => sinon.stub(Model, name)),
      sinon.stub(Model.prototype, 'save'),
    ];
    const User = connection.model('User', new instance.Schema({ _id: Number }).plugin(PLUGINS.dereference));
    await new Promise(setImmediate);
    expect(stubs.filter(({ called }) => called)).toEqual([]);
    sinon.restore();
    await User.insertMany([{ _id: 1 }]);
    await new User({ _id: 2 }).save();
    expect(await User.find().lean()).toHaveLength(2);
  });

  test("a stub on the model itself is restored to the plugins' method", async () => {
    const { User, Post } = models;
    sinon.stub(User.prototype, 'save').resolves();
    sinon.restore();
    await (await User.findById(1)).set('name', 'Amy').save();
    expect((await Post.findById(1)).authorName).toBe('Amy');
  });
});

describe('under a result cache that starts after the models', () => {
  useModels();
  beforeEach(() => {
    const cache = new Map();
    const { exec } = Query.prototype;
    sinon.stub(Query.prototype, 'exec').callsFake(async function () {
      if (!this.isCached) return exec.call(this);
      const key = JSON.stringify([this.model.modelName, this.getFilter(), this.getOptions()]);
      if (!cache.has(key)) cache.set(key, JSON.stringify(await exec.call(this)));
      return JSON.parse(cache.get(key));
    });
  });
  const cached = (query) => Object.assign(query, { isCached: true });

  test('a second read is answered from it, with what the plugins loaded', async () => {
    const read = async () => expect(json(await cached(models.Post.findById(1)))).toMatchObject(READ_POST);
    await read();
    expect(await db.commands(read)).toEqual([]);
  });

  test('hydrating what it holds loses the loaded fields, and keeps the ids', async () => {
    const post = json(models.Post.hydrate(await cached(models.Post.findById(1))));
    expect([post.authorId, post.author?.name, post.editor._id]).toEqual([1, undefined, 2]);
  });

  test("a query's options tell a read of the trash from a read of live documents", async () => {
    await models.Post.softDelete({ _id: 1 });
    expect(await cached(models.Post.find().withDeleted())).toHaveLength(1);
    expect(await cached(models.Post.find())).toEqual([]);
  });
});
