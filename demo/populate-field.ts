import populateField from '@mongoose-suite/populate-field';
import { Schema, type Connection } from 'mongoose';
import { readCountries, type CountryRecord } from '../bench/harness/countries';
import { printSchema } from './print-schema';

/** A country keeps its border codes, with the neighbours beside them. */
export async function showPopulateField(connection: Connection): Promise<void> {
  // #region schema
  const schema = new Schema({
    _id: String,
    name: String,
    area: Number,
    borders: [{ type: String, ref: 'Country', populateField: 'neighbours' }],
  }).plugin(populateField);
  // #endregion
  printSchema(__filename);
  const Country = connection.model('Country', schema);
  await Country.insertMany(readCountries());

  const country = await Country.findById('CHE')
    .populate<{ neighbours: CountryRecord[] }>({ path: 'neighbours', options: { sort: '-area' } })
    .orFail();
  console.log(`${country.name}, after populate('neighbours') sorted by area:`);
  console.log(`  borders     ${country.borders.join(', ')}`);
  console.log(`  neighbours  ${country.neighbours.map(({ name }) => name).join(', ')}`);

  country.markModified('borders');
  await country.save();
  const stored = await Country.findById('CHE').lean().orFail();
  console.log(`  stored after save(): ${Object.keys(stored).join(', ')}`);
}
