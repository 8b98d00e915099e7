// A feed refers to several kinds of document. Users are filled, and bulky attachments stay ids.
import mongoose, { Schema, type Types } from 'mongoose';
import autopopulate, { type AutopopulatedModel } from '@mongoose-suite/autopopulate';

interface Entry {
  text: string;
  kind: 'User' | 'Attachment';
  subject: Types.ObjectId;
}
type EntryModel = AutopopulatedModel<Entry, { subject: { name: string } | Types.ObjectId | null }>;

const entrySchema = new Schema<Entry, EntryModel>({
  text: String,
  kind: { type: String, enum: ['User', 'Attachment'] },
  subject: {
    type: Schema.Types.ObjectId,
    refPath: 'kind',
    autopopulate: { perModel: { User: { select: 'name -_id' }, Attachment: false } },
  },
});
entrySchema.plugin(autopopulate);

const User = mongoose.model('User', new Schema({ name: String, email: String }));
const Attachment = mongoose.model('Attachment', new Schema({ data: Buffer }));
const Entry = mongoose.model<Entry, EntryModel>('Entry', entrySchema);

await mongoose.connect(process.env.MONGODB_URI ?? 'mongodb://127.0.0.1/feed-example');

const ada = await User.create({ name: 'Ada', email: 'ada@example.com' });
const scan = await Attachment.create({ data: Buffer.alloc(1_000_000) });
await Entry.create({ text: 'Joined', kind: 'User', subject: ada._id });
await Entry.create({ text: 'Uploaded', kind: 'Attachment', subject: scan._id });

for (const { text, subject } of await Entry.find().sort('text')) {
  console.log(`${text}: ${subject instanceof mongoose.Types.ObjectId ? '<id>' : JSON.stringify(subject)}`);
}

await mongoose.disconnect();
