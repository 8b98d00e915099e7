import { Schema } from 'mongoose';
import { authorRef, ObjectId, schemaOf } from './library';

const line = (more) => ({ author: authorRef(more), authorName: String });
const names = (more) => ({ type: ObjectId, ref: 'Author', dereference: { copy: { names: 'name' }, ...more } });
const embedded = (more) => ({
  _id: { type: ObjectId, ref: 'Author', dereference: { copy: ['name'], ...more } },
  name: String,
});
const dynamic = (aim, more) => ({ type: ObjectId, ...aim, dereference: { copy: { authorName: 'name' }, ...more } });

function comment(more) {
  const schema = new Schema(line(more));
  schema.add({ replies: [schema] });
  return schema;
}

/**
 * Each way to declare a copy of an author's name. `content` is a holder that points at `id`, `ref` the path of that
 * id, `set` what an update sets to change it alone, and `copy` reads the copy from a stored or hydrated holder.
 * `lostOnFloor` lists the updates whose new id Mongoose 8.10 itself does not store.
 */
export const shapes = {
  'a single ref': {
    define: line,
    content: (id) => ({ author: id }),
    ref: 'author',
    copy: (doc) => doc.authorName,
  },
  'a string that names an ObjectId': {
    define: (more) => ({ author: authorRef(more, { type: String }), authorName: String }),
    content: (id) => ({ author: String(id) }),
    asRef: String,
    ref: 'author',
    copy: (doc) => doc.authorName,
  },
  'an array of ids': {
    define: (more) => ({ authors: [names(more)], names: [String] }),
    content: (id) => ({ authors: [null, id] }),
    ref: 'authors.1',
    copy: (doc) => doc.names?.[1] ?? undefined,
  },
  'an array of id arrays': {
    define: (more) => ({ teams: [[names(more)]], names: [[String]] }),
    content: (id) => ({ teams: [[], [id]] }),
    ref: 'teams.1.0',
    copy: (doc) => doc.names?.[1]?.[0] ?? undefined,
  },
  'a Map of ids': {
    define: (more) => ({ roles: { type: Map, of: names(more) }, names: { type: Map, of: String } }),
    content: (id) => ({ roles: { lead: id } }),
    ref: 'roles.lead',
    copy: (doc) => (doc.names?.get ? doc.names.get('lead') : doc.names?.lead) ?? undefined,
  },
  'an embedded _id in a plain object': {
    define: (more) => ({ by: embedded(more) }),
    content: (id) => ({ by: { _id: id } }),
    ref: 'by._id',
    copy: (doc) => doc.by.name,
  },
  'an embedded _id in a subdocument': {
    define: (more) => ({ by: new Schema(embedded(more)) }),
    content: (id) => ({ by: { _id: id } }),
    ref: 'by._id',
    copy: (doc) => doc.by.name,
  },
  'a copy inside a subdocument beside the ref': {
    define: (more) => ({
      author: authorRef({ copy: { 'info.name': 'name' }, ...more }),
      info: new Schema({ name: String }, { _id: false }),
    }),
    content: (id) => ({ author: id, info: null }),
    ref: 'author',
    copy: (doc) => doc.info?.name,
  },
  'a document array': {
    define: (more) => ({ lines: [line(more)] }),
    content: (id) => ({ lines: [{}, { author: id }] }),
    ref: 'lines.1.author',
    copy: (doc) => doc.lines[1].authorName,
  },
  'document arrays two deep': {
    define: (more) => ({ parts: [{ lines: [line(more)] }] }),
    content: (id) => ({ parts: [{ lines: [] }, { lines: [{ author: id }] }] }),
    ref: 'parts.1.lines.0.author',
    copy: (doc) => doc.parts[1].lines[0].authorName,
  },
  'an array of ids in a document array': {
    define: (more) => ({ parts: [{ authors: [names(more)], names: [String] }] }),
    content: (id) => ({ parts: [{ authors: [id] }] }),
    ref: 'parts.0.authors.0',
    copy: (doc) => doc.parts[0].names?.[0] ?? undefined,
  },
  'Map values': {
    define: (more) => ({ desks: { type: Map, of: new Schema(line(more)) } }),
    content: (id) => ({ desks: { front: { author: id } } }),
    ref: 'desks.front.author',
    lostOnFloor: ['save, the id', 'bulkSave'],
    copy: (doc) => (doc.desks.get ? doc.desks.get('front') : doc.desks.front).authorName,
  },
  'a self-containing schema': {
    define: (more) => ({ comments: [comment(more)] }),
    content: (id) => ({ comments: [{ replies: [{ replies: [{ author: id }] }] }] }),
    ref: 'comments.0.replies.0.replies.0.author',
    copy: (doc) => doc.comments[0].replies[0].replies[0].authorName,
  },
  refPath: {
    define: (more) => ({ kind: String, author: dynamic({ refPath: 'kind' }, more), authorName: String }),
    content: (id) => ({ kind: 'Author', author: id }),
    ref: 'author',
    copy: (doc) => doc.authorName,
  },
  'refPath in a document array': {
    define: (more) => ({
      lines: [
        {
          kind: { type: String, enum: ['Author'] },
          author: dynamic({ refPath: 'lines.kind' }, more),
          authorName: String,
        },
      ],
    }),
    content: (id) => ({ lines: [{}, { kind: 'Author', author: id }] }),
    ref: 'lines.1.author',
    copy: (doc) => doc.lines[1].authorName,
  },
  'a ref function': {
    define: (more) => ({ kind: String, author: dynamic({ ref: (doc) => doc.get('kind') }, more), authorName: String }),
    content: (id) => ({ kind: 'Author', author: id }),
    ref: 'author',
    copy: (doc) => doc.authorName,
  },
  'a discriminator': {
    define: () => ({}),
    compile: (Base, more) => Base.discriminator('Novel', new Schema(line(more))),
    content: (id) => ({ __t: 'Novel', author: id }),
    ref: 'author',
    copy: (doc) => doc.authorName,
  },
  'a base with discriminators': {
    define: line,
    compile: (Base) => (Base.discriminator('Novel', new Schema({ genre: String })), Base),
    content: (id) => ({ author: id }),
    ref: 'author',
    copy: (doc) => doc.authorName,
  },
  'an embedded discriminator': {
    define: () => ({ events: [new Schema({}, { discriminatorKey: 'kind' })] }),
    prepare(schema, more) {
      schema.path('events').discriminator('Signed', new Schema(line(more)));
      schema.path('events').discriminator('Sold', new Schema({ price: Number }));
    },
    content: (id) => ({ events: [{ kind: 'Sold' }, { kind: 'Signed', author: id }] }),
    ref: 'events.1.author',
    lostOnFloor: ['bulkSave'],
    filter: { 'events.1.kind': 'Signed' },
    copy: (doc) => doc.events[1].authorName,
  },
};

export function compileShape(db, shape, more = {}) {
  const Author = db.model('Author', schemaOf({ name: String, tag: String }));
  const schema = schemaOf({ title: String, ...shape.define(more) });
  shape.prepare?.(schema, more);
  const Base = db.model('Holder', schema);
  return { Author, Holder: shape.compile?.(Base, more) ?? Base };
}
