import { dereference } from '@mongoose-suite/dereference';
import softDelete, { type SoftDeleteModel } from '@mongoose-suite/soft-delete';
import { Schema, type Connection } from 'mongoose';
import { readCountries, type CountryRecord } from '../bench/harness/countries';
import { printSchema } from './print-schema';

/** Stores each subregion's number of countries and total area, and shows both follow a soft delete. */
export async function showRollups(connection: Connection): Promise<void> {
  // #region schema
  const subregionSchema = new Schema({
    _id: String,
    countries: { type: Number, rollup: { ref: 'Country', foreignField: 'subregion', count: true } },
    area: { type: Number, index: true, rollup: { ref: 'Country', foreignField: 'subregion', sum: 'area' } },
  }).plugin(dereference);
  const countrySchema = new Schema<CountryRecord>({ _id: String, name: String, area: Number, subregion: String });
  countrySchema.plugin(dereference).plugin(softDelete);
  // #endregion
  printSchema(__filename);
  const Subregion = connection.model('Subregion', subregionSchema);
  const Country = connection.model<CountryRecord, SoftDeleteModel<CountryRecord>>('Country', countrySchema);
  await Promise.all([Subregion.init(), Country.init()]);

  const records = readCountries();
  await Subregion.insertMany([...new Set(records.map(({ subregion }) => subregion))].map((_id) => ({ _id })));
  await Country.insertMany(records);

  async function showLargest(title: string): Promise<void> {
    console.log(`  ${title}`);
    for (const { _id, countries, area } of await Subregion.find().sort('-area').limit(3)) {
      const size = Math.round(area ?? 0).toLocaleString('en-US');
      console.log(`    ${_id?.padEnd(20)}${String(countries).padStart(3)} countries${size.padStart(13)} km²`);
    }
  }

  await showLargest("The largest subregions, by Subregion.find().sort('-area'):");
  const bolivia = await Country.findById('BOL').orFail();
  await bolivia.softDelete();
  await showLargest('After bolivia.softDelete():');
  await bolivia.restore();
  await showLargest('After bolivia.restore():');
}
