import ourPlugin from '@mongoose-suite/autopopulate';
import { Schema, type Connection, type Model } from 'mongoose';
import oldPlugin from 'mongoose-autopopulate';
import { compare } from '../bench/harness/compare';
import { readCountries } from '../bench/harness/countries';
import { printSchema } from './print-schema';

interface Country {
  _id: string;
  name: string;
  borders: Country[];
}

function countryModel(connection: Connection, autopopulate: (schema: Schema) => void): Model<Country> {
  // #region schema
  const borders = [{ type: String, ref: 'Country', autopopulate: true }];
  const schema = new Schema({ _id: String, name: String, capital: String, area: Number, subregion: String, borders });
  schema.plugin(autopopulate);
  // #endregion
  return connection.useDb(connection.name).model<Country>('Country', schema);
}

function printTree({ name, borders }: Country): void {
  console.log(`  ${name}`);
  borders.forEach((neighbour, index) => {
    const branch = index === borders.length - 1 ? '└─' : '├─';
    console.log(`  ${branch} ${neighbour.name}: ${neighbour.borders.map((next) => next.name).join(', ')}`);
  });
}

/** Needs a connection with `monitorCommands`, to count queries. */
export async function showAutopopulate(connection: Connection): Promise<void> {
  printSchema(__filename);
  const [Ours, Old] = [countryModel(connection, ourPlugin), countryModel(connection, oldPlugin)];
  await Promise.all([Ours.init(), Old.init()]);
  await connection.collection<Pick<Country, '_id'>>('countries').insertMany(readCountries());
  const stored = await Ours.find().lean();
  console.log(
    `  Loaded ${stored.length} countries and ${stored.flatMap(({ borders }) => borders).length} border refs.\n`,
  );

  console.log("  Country.findById('CHE', null, { maxDepth: 2 })\n");
  printTree(await Ours.findById('CHE', null, { maxDepth: 2 }).orFail());

  let sent = 0;
  connection.getClient().on('commandStarted', ({ commandName }) => void (commandName === 'find' && sent++));
  async function count(action: () => Promise<unknown>): Promise<number> {
    sent = 0;
    await action();
    return sent;
  }
  const all = (model: Model<Country>) => ({ run: () => model.find({}, null, { maxDepth: 3 }).exec() });
  const { ours, old } = await compare({ ours: all(Ours), old: all(Old) }, { count });
  console.log('\n  Every country with its borders to depth 3, checked to be the same result:');
  console.log(`    @mongoose-suite/autopopulate  ${ours.commands} queries  ${ours.ms.toFixed(1)} ms`);
  console.log(`    mongoose-autopopulate         ${old.commands} queries  ${old.ms.toFixed(1)} ms`);
}
