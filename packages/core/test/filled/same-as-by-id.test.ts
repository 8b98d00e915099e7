import fc from 'fast-check';
import mongoose, { Schema, Types } from 'mongoose';
import { useDatabase } from '../../../../test/support/database';
import autopopulate from '../../../autopopulate/src';
import populateField from '../../../populate-field/src';
import { viewOf } from '../../src/filled/views';

// Two documents start equal. One is filled and edited through what it shows; the other belongs to a model with no
// plugin, and gets the same edits by id. People 1 to 5 exist, and 8 and 9 do not.

const db = useDatabase();
const hex = (n) => String(n).padStart(24, '0');
const ID_TYPES = {
  Number: { type: Number, idOf: (n) => n - 1 },
  String: { type: String, idOf: (n) => `id${n}` },
  ObjectId: { type: Schema.Types.ObjectId, idOf: (n) => new Types.ObjectId(hex(n)) },
  UUID: { type: Schema.Types.UUID, idOf: (n) => `00000000-0000-4000-8000-${hex(n).slice(12)}` },
  Date: { type: Date, idOf: (n) => new Date(n * 1000) },
};
const OPTIONS = {
  none: {},
  match: { match: { name: { $ne: 'n2' } } },
  noId: { select: 'name -_id' },
  lean: { options: { lean: true } },
  leanNoId: { select: '-_id', options: { lean: true } },
  toText: { transform: (person) => person?.name ?? null },
  toObject: { transform: (person) => person && { name: person.name } },
  sort: { options: { sort: { name: -1 } } },
  limit: { options: { limit: 2 } },
  skip: { options: { skip: 1, sort: { name: 1 } } },
  nulls: { retainNullValues: true },
  clone: { clone: true },
};
// The oldest releases cannot save a clone's arrays, require a Map's values, track a moved subdocument,
// set a path that passes a Map, or save again after `bulkSave`.
const IS_OLD = /^(8\.10|9\.0)\./.test(mongoose.version);
const { BSON } = mongoose.mongo;

let people;

const person = fc.constantFrom(1, 2, 3, 4, 5, 8, 9);
const list = (item, minLength = 0, maxLength = 5) => fc.array(item, { minLength, maxLength });
const byKey = (item) => fc.record({ a: item, b: item }, { noNullPrototype: true });
const VALUES = {
  one: person,
  many: list(person),
  map: byKey(person),
  lists: list(list(person), 1, 2),
  mapOfLists: byKey(list(person)),
};
const STEPS = ['nested', 'sub', 'rows', 'subMap'];

function dataOf([step, ...rest], shape) {
  if (!step) return fc.record({ ref: VALUES[shape] }, { noNullPrototype: true });
  const inner = dataOf(rest, shape);
  const value = step === 'rows' ? list(inner, 1, 3) : step === 'subMap' ? byKey(inner) : inner;
  return fc.record({ in: value }, { noNullPrototype: true });
}

function definitionOf([step, ...rest], shape, ref, rowIds) {
  if (!step) {
    const types = { one: ref, many: [ref], map: { type: Map, of: ref }, lists: [[ref]] };
    return { ref: types[shape] ?? { type: Map, of: [ref] }, note: Number };
  }
  const inner = definitionOf(rest, shape, ref, rowIds);
  if (step === 'nested') return { in: inner };
  const schema = new Schema(inner, { _id: rowIds && step === 'rows' });
  return { in: { sub: schema, rows: [schema], subMap: { type: Map, of: schema } }[step] };
}

const edit = fc.record({ kind: fc.nat(999), at: fc.nat(11), i: fc.nat(11), n: person, asDocument: fc.boolean() });
const worlds = fc
  .record({
    // Mongoose itself mistracks a Map's subdocuments below other subdocuments.
    route: list(fc.constantFrom(...STEPS), 0, 2).filter((route) => route.lastIndexOf('subMap') <= 0),
    shape: fc.constantFrom('many', 'many', ...Object.keys(VALUES)),
    idType: fc.constantFrom(...Object.keys(ID_TYPES)),
    option: fc.constantFrom(...Object.keys(OPTIONS)),
    rowIds: fc.boolean(),
    required: fc.boolean(),
    rounds: list(
      fc.record({ edits: list(edit, 0, 3), write: fc.constantFrom('save', 'save', 'bulkSave', 'clone') }),
      1,
      3,
    ),
  })
  .chain((world) => dataOf(world.route, world.shape).map((data) => ({ ...world, data })));

/** Each holder of the ref in a document, with its path. */
function holdersOf(value, [step, ...rest], path = '') {
  if (!step) return [{ holder: value, path }];
  const inner = value.in;
  const entries = step === 'rows' ? [...inner].entries() : step === 'subMap' ? inner.entries() : [[undefined, inner]];
  return [...entries].flatMap(([key, each]) =>
    holdersOf(each, rest, `${path}in.${key === undefined ? '' : `${key}.`}`),
  );
}

const pick = (items, index) => items[index % items.length];
const textOf = (id) => (id instanceof Date ? String(id.getTime()) : String(id));

/** The edits of one array. `ids` is the plain model's, and `at` lists the positions in it of the entries that show. */
class ArrayEdits {
  constructor(
    readonly shown,
    readonly ids,
    readonly at,
    readonly assign,
    readonly setAt,
  ) {}

  private removeById(isRemoved) {
    for (let position = this.ids.length - 1; position >= 0; position--) {
      if (!isRemoved(position)) continue;
      this.ids.splice(position, 1);
      const left = this.at.filter((each) => each !== position).map((each) => (each > position ? each - 1 : each));
      this.at.splice(0, Infinity, ...left);
    }
  }

  private removeAt(index) {
    const position = this.at[index];
    this.removeById((each) => each === position);
  }

  private add(id) {
    this.at.push(this.ids.push(id) - 1);
  }

  private reorder(order) {
    const moved = order.map((index) => this.ids[this.at[index]]);
    if (order.some((from, index) => from !== index)) this.at.sort((a, b) => a - b);
    this.at.forEach((position, index) => this.ids.set(position, moved[index]));
  }

  inPlace(index, value, id) {
    const { shown, ids, at } = this;
    const hasEntry = shown.length > 0;
    const i = index % shown.length;
    return [
      () => [shown.push(value), this.add(id)],
      () => [shown.addToSet(value), ids.some((each) => textOf(each) === textOf(id)) || this.add(id)],
      () => [shown.unshift(value), ids.unshift(id), at.splice(0, Infinity, 0, ...at.map((each) => each + 1))],
      () => [shown.pull(id), this.removeById((position) => textOf(ids[position]) === textOf(id))],
      () => [shown.reverse(), this.reorder([...at.keys()].reverse())],
      () => hasEntry && [shown.pop(), this.removeAt(at.length - 1)],
      () => hasEntry && [shown.shift(), this.removeAt(0)],
      () => hasEntry && [shown.splice(i, 1), this.removeAt(i)],
      () => hasEntry && [shown.splice(i, 1, value), ids.set(at[i], id)],
      () => hasEntry && [(shown[i] = value), ids.set(at[i], id)],
      () => hasEntry && this.setAt && [this.setAt(i, value), ids.set(at[i], id)],
      () => {
        if (shown[i] == null) return;
        const text = textOf(ids[at[i]]);
        shown.pull(shown[i]);
        this.removeById((position) => textOf(ids[position]) === text);
      },
      () => {
        if (shown[0] == null || shown[i] == null) return;
        [shown[0], shown[i]] = [shown[i], shown[0]];
        const [first, other] = [ids[at[0]], ids[at[i]]];
        ids.set(at[0], other).set(at[i], first);
      },
    ];
  }

  byAssignment(index, value, id) {
    const { shown, ids, at, assign } = this;
    const i = index % shown.length;
    const isAbsent = !ids.some((each) => textOf(each) === textOf(id));
    return [
      () => assign([...shown].length > 0 ? [...shown] : shown.slice()),
      () => isAbsent && [assign([...shown, value]), this.add(id)],
      () => isAbsent && [assign(shown.concat([value])), this.add(id)],
      () => {
        if (shown[i] == null) return;
        const text = textOf(ids[at[i]]);
        const leaving = at.filter((position, each) => textOf(ids[position]) === text && shown[each] != null);
        assign(shown.filter((_entry, each) => !leaving.includes(at[each])));
        this.removeById((position) => leaving.includes(position));
      },
      () => [assign([]), this.removeById(() => true)],
    ];
  }
}

/** One run: the two documents, and what the test knows of the positions that show. */
class Pair {
  positions = new Map();

  constructor(
    readonly world,
    readonly plugin,
    public filled,
    public plain,
  ) {}

  get name() {
    return this.plugin === 'autopopulate' ? 'ref' : 'target';
  }

  holders() {
    const [ours, theirs] = [this.filled, this.plain].map((doc) => holdersOf(doc, this.world.route));
    return ours.map((each, index) => ({ ...each, plain: theirs[index].holder }));
  }

  arraysOf({ holder, plain }) {
    const { shape } = this.world;
    const [shown, ids] = [holder[this.name], plain.ref];
    if (shape === 'many') return [{ shown, ids }];
    if (shape === 'lists') return [...ids.keys()].map((key) => ({ key, shown: shown[key], ids: ids[key] }));
    return shape === 'mapOfLists'
      ? [...ids.keys()].map((key) => ({ key, shown: shown.get(key), ids: ids.get(key) }))
      : [];
  }

  /** Reads from the names that show which stored ids they stand for. */
  readPositions() {
    const { idOf } = ID_TYPES[this.world.idType];
    for (const { shown, ids } of this.holders().flatMap((holder) => this.arraysOf(holder))) {
      const texts = [...ids].map(textOf);
      const missing = [8, 9].map((n) => textOf(idOf(n)));
      // A repeated id shows for its first occurrences, but populate-field's `skip` counts entries and so leaves the last.
      const isFromEnd = this.plugin === 'populateField' && this.world.option === 'skip';
      const inTurn = (items) => (isFromEnd ? [...items].reverse() : [...items]);
      const at = inTurn(shown.slice()).map((entry) => {
        const wanted = entry == null ? missing : [textOf(idOf(Number((entry.name ?? entry).slice(1))))];
        const position = texts[isFromEnd ? 'findLastIndex' : 'findIndex']((text) => wanted.includes(text));
        expect(position).not.toBe(-1);
        texts[position] = undefined;
        return position;
      });
      this.positions.set(ids, inTurn(at));
    }
  }

  apply({ kind, at, i, n, asDocument }, documents) {
    const { shape, idType, required } = this.world;
    const { name, plugin } = this;
    const found = pick(this.holders(), at);
    const { holder, plain, path } = found;
    const id = ID_TYPES[idType].idOf(n);
    const isInPlace = plugin === 'autopopulate';
    const value = asDocument || !isInPlace ? (documents[n] ?? (isInPlace ? id : { _id: id })) : id;
    // An array or Map that was assigned only ids is Mongoose's own until it is saved, and casts no document to these types.
    const addedTo = (shown) => (['Date', 'UUID'].includes(idType) && !viewOf(shown) ? id : value);
    const inMap = /^in\.([ab])\.(.*)$/.exec(path);
    const setByPath = (key, each) =>
      IS_OLD && inMap ? this.filled.in.get(inMap[1]).set(inMap[2] + key, each) : this.filled.set(path + key, each);
    const edits = [() => (holder.note = plain.note = i)];
    if (shape === 'one') {
      // Mongoose cannot cast a document to every type of id, where the path is not populated.
      const isBareDate = isInPlace && idType === 'Date' && (holder.ref == null || holder.ref instanceof Date);
      edits.push(
        () => [(holder[name] = isBareDate ? id : value), (plain.ref = id)],
        () => [setByPath(name, isInPlace && holder[name]?.name === undefined ? id : value), (plain.ref = id)],
        () => required || (holder[name] = plain.ref = null),
      );
    }
    if (shape === 'map') {
      const key = pick(['a', 'b', 'c'], i);
      const assign = (map) => (holder[name] = map);
      const setById = () => plain.ref.set(key, id);
      const isEdit = [...holder[name]].some(([other, each]) => other !== key && each != null);
      edits.push(() => isEdit && [assign(new Map([...holder[name], [key, value]])), setById()]);
      if (isInPlace) {
        edits.push(
          () => [holder.ref.set(key, addedTo(holder.ref)), setById()],
          () => required || [holder.ref.delete(key), plain.ref.delete(key)],
        );
      }
    }
    const array = pick(this.arraysOf(found), i);
    if (array) {
      const { key, shown, ids } = array;
      const whole = holder[name];
      const assign = (each) => {
        if (shape === 'many') holder[name] = each;
        else
          holder[name] =
            shape === 'lists'
              ? whole.map((old, index) => (index === key ? each : old))
              : new Map([...whole, [key, each]]);
      };
      const setAt = shape === 'many' && ((index, each) => setByPath(`ref.${index}`, each));
      const arrayEdits = new ArrayEdits(shown, ids, this.positions.get(ids), assign, setAt);
      edits.push(
        ...arrayEdits.byAssignment(at, value, id),
        ...(isInPlace ? arrayEdits.inPlace(at, addedTo(shown), id) : []),
      );
    }
    if (this.world.route[0] === 'rows' && !IS_OLD) {
      for (const move of [(doc) => doc.in.reverse(), (doc) => doc.in.push(doc.in.shift())]) {
        edits.push(() => [this.filled, this.plain].forEach(move));
      }
    }
    pick(edits, kind)();
  }
}

function mapPeople(value, idOf) {
  if (typeof value === 'number') return idOf(value);
  if (Array.isArray(value)) return value.map((each) => mapPeople(each, idOf));
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, mapPeople(each, idOf)]));
}

let runs = 0;

async function run(plugin, world) {
  const { route, shape, idType, option, rowIds, required, rounds, data } = world;
  const { type, idOf } = ID_TYPES[idType];
  function modelOf(declared) {
    const definition = definitionOf(
      route,
      shape,
      { type, ref: idType, required: required && !IS_OLD, ...declared },
      rowIds,
    );
    const schema = new Schema({ _id: Number, ...definition }, { autoCreate: false, autoIndex: false });
    return db.model(
      `Holder${++runs}`,
      declared ? schema.plugin(autopopulate).plugin(populateField) : schema,
      'holders',
    );
  }
  const Filled = modelOf({
    autopopulate: OPTIONS[option],
    ...(plugin === 'populateField' && { populateField: 'target' }),
  });
  const Plain = modelOf(undefined);
  const [ourId, theirId] = [runs - 1, runs];
  const row = (await Plain.create({ _id: theirId, ...mapPeople(data, idOf) })).toObject({ flattenMaps: true });
  await Plain.create({ ...row, _id: ourId });
  const documents = [undefined, ...(await people[idType].find().sort('name'))];

  const pair = new Pair(world, plugin, await Filled.findById(ourId), await Plain.findById(theirId));
  for (const { edits, write } of rounds) {
    pair.readPositions();
    for (const each of edits) pair.apply(each, documents);
    // Mongoose 8 takes a clone's required UUID for missing.
    if (write === 'clone' && !IS_OLD && !(required && idType === 'UUID')) await pair.filled.$clone().save();
    else await (write === 'bulkSave' ? Filled.bulkSave([pair.filled]) : pair.filled.save());

    const { _id, __v, ...expected } = BSON.deserialize(BSON.serialize(pair.plain.toBSON()));
    expect(await Plain.collection.findOne({ _id: ourId }, { projection: { _id: 0, __v: 0 } })).toEqual(expected);
    if (write === 'clone' || (write === 'bulkSave' && IS_OLD)) pair.filled = await Filled.findById(ourId);
    // After `bulkSave`, Mongoose still compares edits with the values from before it.
    else if (write === 'bulkSave') await pair.filled.save();
  }
  db.connection.deleteModel(/^Holder/);
}

test.each([
  ['autopopulate', 1, 80],
  ['populateField', 2, 40],
])(
  '%s stores what the same edits by id store',
  async (plugin, seed, numRuns) => {
    people = {};
    for (const [name, { type, idOf }] of Object.entries(ID_TYPES)) {
      people[name] = db.model(name, new Schema({ _id: type, name: String }));
      await people[name].insertMany([1, 2, 3, 4, 5].map((n) => ({ _id: idOf(n), name: `n${n}` })));
    }
    const property = fc.asyncProperty(worlds, (world) => run(plugin, world));
    const { PROPERTY_RUNS = numRuns, PROPERTY_SEED = seed, PROPERTY_PATH: path } = process.env;
    await fc.assert(property, {
      seed: Number(PROPERTY_SEED),
      numRuns: Number(PROPERTY_RUNS),
      ...(path && { path }),
      endOnFailure: true,
    });
  },
  280_000,
);
