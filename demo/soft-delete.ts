import softDelete, { type SoftDeleteModel } from '@mongoose-suite/soft-delete';
import { Schema, type Connection } from 'mongoose';
import { readCountries, type CountryRecord } from '../bench/harness/countries';
import { printSchema } from './print-schema';

interface City {
  name: string;
  country: string;
}

/** Soft-deletes Switzerland, shows that it has left its neighbours' borders and a `$lookup`, and restores it. */
export async function showSoftDelete(connection: Connection): Promise<void> {
  // #region schema
  const countrySchema = new Schema<CountryRecord>({
    _id: String,
    name: String,
    borders: [{ type: String, ref: 'Country' }],
  });
  const citySchema = new Schema<City>({
    name: String,
    country: { type: String, ref: 'Country', onSoftDelete: 'cascade' },
  });
  countrySchema.plugin(softDelete);
  citySchema.plugin(softDelete);
  // #endregion
  printSchema(__filename);
  const Country = connection.model<CountryRecord, SoftDeleteModel<CountryRecord>>('Country', countrySchema);
  const City = connection.model<City, SoftDeleteModel<City>>('City', citySchema);
  const countries = readCountries();
  await Country.insertMany(countries);
  await City.insertMany(
    countries.filter(({ capital }) => capital).map(({ _id, capital }) => ({ name: capital, country: _id })),
  );

  const namesOf = (docs: readonly { name: string }[]): string =>
    docs
      .map(({ name }) => name)
      .sort()
      .join(', ');

  async function show(title: string): Promise<void> {
    const small = await Country.findById('LIE').populate<{ borders: CountryRecord[] }>('borders').orFail();
    const [large] = await Country.aggregate<{ neighbours: CountryRecord[] }>([
      { $match: { _id: 'ITA' } },
      { $lookup: { from: 'countries', localField: 'borders', foreignField: '_id', as: 'neighbours' } },
    ]);
    console.log(title);
    console.log(`  countries, capitals:         ${await Country.countDocuments()}, ${await City.countDocuments()}`);
    console.log(`  Liechtenstein, by populate:  ${namesOf(small.borders)}`);
    console.log(`  Italy, by $lookup:           ${namesOf(large?.neighbours ?? [])}`);
  }

  await show('Before');
  const switzerland = await Country.findById('CHE').orFail();
  await switzerland.softDelete();
  await show('After switzerland.softDelete()');
  const deleted = [...(await Country.find().onlyDeleted()), ...(await City.find().onlyDeleted())];
  console.log(`  still stored, onlyDeleted(): ${namesOf(deleted)}`);
  await switzerland.restore();
  await show('After switzerland.restore()');
}
