/** Declarations of every kind that release 0.1.0 had. `plugin` and `Schema` are given, so that either release compiles them. */
export function compileAsReleased(connection, Schema, plugin) {
  const model = (name, definition) => connection.model(name, new Schema(definition).plugin(plugin));
  const ref = (dereference, target = { ref: 'Author' }) => ({ type: Schema.Types.ObjectId, ...target, dereference });
  // The text of a `compute` is part of its declaration, and a compiler would rewrite a function in this file.
  const compute = new Function('source', 'return source.name.toUpperCase()');
  const Author = model('Author', { name: String });
  const Book = model('Book', {
    author: ref({ copy: { authorName: 'name', loud: { from: ['name'], compute } }, snapshot: { first: 'name' } }),
    authorName: String,
    loud: String,
    first: String,
    editors: [ref({ copy: { names: 'name' }, onDelete: 'clear', sync: 'worker' })],
    names: [String],
    lines: [{ by: ref({ copy: ['name'] }, { refPath: 'kind' }), name: String }],
    kind: { type: String, enum: ['Author'] },
  });
  Book.discriminator('Novel', new Schema({ muse: ref({ copy: { museName: 'name' } }), museName: String }));
  return { Author, Book };
}
