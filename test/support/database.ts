import mongoose from 'mongoose';
import type { Connection, Mongoose } from 'mongoose';
import { freshDatabaseName } from '../server';
import { withFailPoint } from './fail-point';

const HOUSEKEEPING = new Set(['create', 'createIndexes', 'dropDatabase', 'endSessions', 'configureFailPoint']);

export const mongooseMajor = Number(mongoose.version.split('.')[0]);

const indexesBuilt = (connection: Connection) =>
  Promise.allSettled(Object.values(connection.models).map((model) => model.init()));

/** A database goes with its last collection. `dropDatabase` would wait 100 ms for the journal, in every test. */
async function dropCollections(database) {
  const names = (await database.listCollections({}, { nameOnly: true }).toArray()).map(({ name }) => name);
  // Views, time series and the profiler leave system collections, which only `dropDatabase` can remove.
  if (names.some((name) => name.startsWith('system.'))) await database.dropDatabase();
  else await Promise.all(names.map((name) => database.dropCollection(name, { writeConcern: { w: 1 } })));
}

/**
 * Gives each test of a file an empty database on the real server, and drops it afterwards.
 *
 *     const db = useDatabase();
 *     const Person = db.model('Person', new Schema({ name: String }));
 *     expect(await db.commands(() => Person.find())).toHaveLength(1);
 */
export function useDatabase() {
  const appName = freshDatabaseName();
  const recorders = new Set<unknown[]>();
  let client: Connection;
  let current: Connection | undefined;
  let opened: Connection[] = [];

  async function connect(instance: Mongoose, options = {}) {
    const settings = { dbName: freshDatabaseName(), appName, monitorCommands: true, ...options };
    const connection = await instance.createConnection(process.env.MONGODB_URI!, settings).asPromise();
    connection.getClient().on('commandStarted', ({ commandName: name, databaseName: database, command }) => {
      if (HOUSEKEEPING.has(name)) return;
      const collection = name === 'getMore' ? command.collection : command[name];
      for (const recorder of recorders) recorder.push({ name, database, collection, command });
    });
    return connection;
  }

  function another(): Connection {
    const connection = client.useDb(freshDatabaseName());
    opened.push(connection);
    return connection;
  }

  async function drop(connection: Connection) {
    await indexesBuilt(connection);
    await dropCollections(connection.db);
    if (connection.getClient() === client.getClient()) client.removeDb(connection.name);
    else await connection.close();
  }

  function share(compile) {
    const compiled = {};
    let connection: Connection;
    beforeAll(async () => {
      connection = current = client.useDb(freshDatabaseName());
      Object.assign(compiled, await compile(connection));
      await indexesBuilt(connection);
    });
    beforeEach(async () => {
      current = connection;
      const collections = await connection.db.listCollections({ type: 'collection' }, { nameOnly: true }).toArray();
      const own = collections.filter(({ name }) => !name.startsWith('system.'));
      await Promise.all(own.map(({ name }) => connection.db.collection(name).deleteMany({})));
    });
    afterAll(async () => {
      current = undefined;
      await drop(connection);
    });
    return compiled;
  }

  beforeAll(async () => {
    client = await connect(mongoose);
  });
  afterEach(async () => {
    const connections = opened;
    opened = [];
    current = undefined;
    for (const connection of connections.filter(({ readyState }) => readyState === 1)) await drop(connection);
  });
  afterAll(() => client?.close());

  const db = {
    /** The `appName` of this file's clients. */
    appName,
    /** This test's connection. */
    get connection(): Connection {
      return (current ??= another());
    },
    /** Compiles a model on this test's connection. */
    model: (name, schema, ...rest) => db.connection.model(name, schema, ...rest),
    /**
     * Gives the tests of one `describe` one database, whose collections are emptied before each test. That spares a
     * table its new models, collections and indexes for each row. Once the tests run, the result holds what `compile` gave.
     *
     *     const models = db.share(() => ({ Person: db.model('Person', personSchema) }));
     */
    share,
    /** One more empty database, on the same client. */
    another,
    /** An empty database on a client of its own, such as for `new Mongoose()` with global plugins or options. */
    async open(instance: Mongoose = mongoose, options = {}): Promise<Connection> {
      const connection = await connect(instance, options);
      opened.push(connection);
      return connection;
    },
    /** The commands that this file's clients send while `action` runs, as `{ name, database, collection, command }`. */
    async commands(action: () => unknown) {
      const sent = [];
      recorders.add(sent);
      try {
        await action();
      } finally {
        recorders.delete(sent);
      }
      return sent;
    },
    /** Runs `action` while the server's `failCommand` fail point is set for this file's clients. */
    failCommand: (mode, data, action) => withFailPoint(client, mode, { appName, ...data }, action),
  };
  return db;
}
