import denormalizedRef from '@mongoose-suite/denormalized-ref';
import { Schema, type Connection } from 'mongoose';
import { readCountries } from '../bench/harness/countries';
import { printSchema } from './print-schema';

/** A trip embeds a country's code and name, and is extended with the rest on read. */
export async function showDenormalizedRef(connection: Connection): Promise<void> {
  const Country = connection.model('Country', new Schema({ _id: String, name: String, capital: String, area: Number }));
  // #region schema
  const countryCopy = new Schema({ _id: { type: String, ref: 'Country' }, name: String });
  const Trip = connection.model('Trip', new Schema({ nights: Number, country: countryCopy }).plugin(denormalizedRef));
  // #endregion
  printSchema(__filename);
  await Country.insertMany(readCountries());
  const { _id, name } = await Country.findById('PRT').orFail();
  await Trip.create({ nights: 5, country: { _id, name } });

  const trip = await Trip.findOne().orFail();
  console.log('The country of a trip:');
  console.log(`  as embedded           ${JSON.stringify(trip.country)}`);
  await trip.populate('country', 'capital area');
  console.log(`  after populate()      ${JSON.stringify(trip.country)}`);
  trip.markModified('country');
  await trip.save();
  console.log(`  stored after save()   ${JSON.stringify((await Trip.findOne().lean().orFail()).country)}`);
}
