import { join } from 'node:path';
import type { Connection } from 'mongoose';
import { databaseUri } from '../server/database-uri';
import { attempt, root } from './processes';
import { readJson } from './projects';

const modelsFile = (from) => `
const mongoose = require('mongoose');
mongoose.plugin(require('${from}'));
mongoose.model('Author', new mongoose.Schema({ name: String }));
const author = { type: 'ObjectId', ref: 'Author', dereference: { copy: { authorName: 'name' } } };
mongoose.model('Book', new mongoose.Schema({ author, authorName: String }));
`;

/** Runs the `mongoose-dereference` that npm linked in a project, on models that load the plugin as `from`. */
export async function expectCommandLineToWork(project, from: string, connection: Connection) {
  const env = { MONGODB_URI: databaseUri(process.env.MONGODB_URI, connection.name) };
  const bin = join(project.folder, 'node_modules/.bin/mongoose-dereference');
  const command = (...args) => attempt(bin, args, { cwd: project.folder, env });
  project.write('models.cjs', modelsFile(from));
  const { insertedId } = await connection.collection('authors').insertOne({ name: 'Orwell' });
  await connection.collection('books').insertOne({ author: insertedId, authorName: 'Blair' });

  const { version } = readJson(root, 'packages/dereference/package.json');
  expect(await command('--version')).toMatchObject({ code: 0, stdout: `${version}\n` });
  expect(await command('check', '--models', 'models.cjs')).toMatchObject({ code: 1 });
  expect(await command('repair', '--models', 'models.cjs')).toMatchObject({ code: 0 });
  expect(await connection.collection('books').findOne()).toMatchObject({ authorName: 'Orwell' });
}
