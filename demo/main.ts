import mongoose, { type Connection } from 'mongoose';
import { freshDatabaseName, startServer } from '../test/server';
import { showAutopopulate } from './autopopulate';
import { CREDIT } from '../bench/harness/countries';
import { showDenormalizedRef } from './denormalized-ref';
import { showDereference } from './dereference';
import { showPopulateField } from './populate-field';
import { showRollups } from './rollups';
import { showSoftDelete } from './soft-delete';

const SECTIONS: Record<string, (connection: Connection) => Promise<void>> = {
  autopopulate: showAutopopulate,
  'populate-field': showPopulateField,
  'denormalized-ref': showDenormalizedRef,
  'soft-delete': showSoftDelete,
  'dereference: copies': showDereference,
  'dereference: rollups': showRollups,
};

async function main(): Promise<void> {
  const server = await startServer();
  try {
    console.log(CREDIT);
    for (const [name, show] of Object.entries(SECTIONS)) {
      console.log(`\n== ${name} ==\n`);
      const options = { dbName: freshDatabaseName(), monitorCommands: true };
      const connection = await mongoose.createConnection(server.uri, options).asPromise();
      await show(connection).finally(() => connection.dropDatabase().finally(() => connection.close()));
    }
  } finally {
    await server.stop();
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
