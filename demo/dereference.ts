import { Schema, type Connection } from 'mongoose';
import { checkCopies, dereference, repairCopies } from '@mongoose-suite/dereference';
import { startWorker } from '@mongoose-suite/dereference/worker';
import { readCountries } from '../bench/harness/countries';
import { printSchema } from './print-schema';

/** Stores each country's subregion name on it, and keeps that true through Mongoose, repair and the worker. */
export async function showDereference(connection: Connection): Promise<void> {
  // #region schema
  const subregionSchema = new Schema({ name: String }).plugin(dereference);
  const countrySchema = new Schema({
    _id: String,
    name: String,
    subregion: { type: Schema.Types.ObjectId, ref: 'Subregion', dereference: { copy: { subregionName: 'name' } } },
    subregionName: { type: String, index: true },
  }).plugin(dereference);
  // #endregion
  printSchema(__filename);
  const Subregion = connection.model('Subregion', subregionSchema);
  const Country = connection.model('Country', countrySchema);
  await Promise.all([Subregion.init(), Country.init()]);

  const records = readCountries();
  const subregions = await Subregion.insertMany(
    [...new Set(records.map(({ subregion }) => subregion))].map((name) => ({ name })),
  );
  const ids = new Map(subregions.map(({ name, _id }) => [name, _id]));
  await Country.insertMany(records.map(({ _id, name, subregion }) => ({ _id, name, subregion: ids.get(subregion) })));

  async function showCountries(filter: { subregion?: unknown }, limit: number): Promise<void> {
    for (const { name, subregionName } of await Country.find()
      .where(filter)
      .sort({ subregionName: 1, name: 1 })
      .limit(limit)) {
      console.log(`    ${name?.padEnd(40)}${subregionName}`);
    }
  }

  console.log(`  ${records.length} countries, sorted by the name of their subregion, with no join:`);
  await showCountries({}, 3);

  const subregion = ids.get('Melanesia');
  console.log('\n  Rename Melanesia, and its countries follow:');
  await Subregion.updateOne({ name: 'Melanesia' }, { name: 'Melanesian Islands' });
  await showCountries({ subregion }, 3);

  console.log("\n  Spoil Fiji's copy through the driver, then check and repair:");
  await Country.collection.updateOne({ name: 'Fiji' }, { $set: { subregionName: 'Atlantis' } });
  const { scanned, stale, samples } = await checkCopies(Country);
  console.log(`    check: ${scanned} scanned, ${stale} stale`);
  for (const { id, path, actual, expected } of samples)
    console.log(`      ${id} has ${path} '${actual}', not '${expected}'`);
  console.log(
    `    repair: ${(await repairCopies(Country)).repaired} repaired, ${(await checkCopies(Country)).stale} left`,
  );

  console.log('\n  Rename it back through the driver, and the worker mends the copies:');
  const worker = await startWorker(connection);
  try {
    await worker.caughtUp();
    await Subregion.collection.updateOne({ _id: subregion }, { $set: { name: 'Melanesia' } });
    await worker.caughtUp();
  } finally {
    await worker.stop();
  }
  await showCountries({ subregion }, 3);
}
