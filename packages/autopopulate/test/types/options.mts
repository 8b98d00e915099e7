import mongoose, {
  model,
  Schema,
  type HydratedDocument,
  type Query,
  type SchemaTypeOptions,
  type Types,
} from 'mongoose';
import autopopulate, {
  AutopopulateError,
  autopopulate as named,
  type AutopopulatedModel,
  type AutopopulateErrorCode,
  type AutopopulateField,
  type AutopopulateOptions,
} from '@mongoose-suite/autopopulate';

interface Person {
  name: string;
}
interface Band {
  lead: Types.ObjectId;
  members: Types.ObjectId[];
}
type BandModel = AutopopulatedModel<
  Band,
  { lead: HydratedDocument<Person> | null; members: HydratedDocument<Person>[] }
>;

const { ObjectId } = Schema.Types;
const schema = new Schema<Band, BandModel>({
  lead: { type: ObjectId, ref: 'Person', autopopulate: ({ path }) => path === 'lead' },
  members: [{ type: ObjectId, ref: 'Person', autopopulate: { select: 'name', maxDepth: 2 } }],
});
schema.virtual('fans', { ref: 'Person', localField: '_id', foreignField: 'band', autopopulate: true });
schema.plugin(autopopulate, {
  functions: ['find', 'insertMany'],
  maxDepth: 2,
  enabled: false,
  respectProjection: true,
});
mongoose.plugin(named, { functions: /^find/ });

export const fields: AutopopulateField[] = [
  async () => null,
  (context) => context,
  function (this: Query<unknown, unknown>) {
    return { select: this.getOptions().comment };
  },
  { perModel: { User: { select: 'name' }, Attachment: false } },
  // @ts-expect-error A depth is a number.
  { maxDepth: '2' },
  // @ts-expect-error A misspelt key.
  { selct: 'name' },
  // @ts-expect-error Options or a Boolean.
  { perModel: { User: 0 } },
];

// @ts-expect-error The field option is known to Mongoose's own type.
export const field: SchemaTypeOptions<Types.ObjectId> = { ref: 'Person', autopopulate: { maxDepth: '2' } };
// @ts-expect-error Aggregations are not filled.
export const options: AutopopulateOptions = { functions: ['aggregate'] };
// @ts-expect-error The options are checked in `plugin()`.
schema.plugin(autopopulate, { maxDepth: 'deep' });

const Band = model<Band, BandModel>('Band', schema);
const band = await Band.findOne({ lead: new mongoose.Types.ObjectId() }).orFail();
export const names: (string | undefined)[] = [band.lead?.name, band.members[0]?.name];
// @ts-expect-error The target may be missing.
export const lead: string = band.lead.name;

await Band.find({}, null, { autopopulate: { only: ['lead'], maxDepth: 1 } }).lean({ autopopulate: true });
await band.save({ autopopulate: false });
await Band.create([{}], { autopopulate: false });
await Band.insertMany([{}], { autopopulate: false });
await Band.bulkSave([band], { autopopulate: false });
// @ts-expect-error A list of paths.
Band.find().setOptions({ autopopulate: { only: 'lead' } });
// @ts-expect-error A Boolean or an object.
await band.save({ autopopulate: 'no' });

export const codeOf = (error: unknown): AutopopulateErrorCode | undefined =>
  error instanceof AutopopulateError ? error.code : undefined;

schema.plugin(autopopulate, { shareReads: false });
export const unshared: mongoose.QueryOptions = { shareReads: false };
// @ts-expect-error It is a boolean.
schema.plugin(autopopulate, { shareReads: 'no' });
// @ts-expect-error On a query too.
export const misgiven: mongoose.QueryOptions = { shareReads: 'no' };
