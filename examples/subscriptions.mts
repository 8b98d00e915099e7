// A subscription embeds its member's name. populate() extends that copy with the member's other fields.
import mongoose, { model, Schema, type PopulateOptions } from 'mongoose';
import denormalizedRef, { targetOf } from '@mongoose-suite/denormalized-ref';
import { ref } from '@mongoose-suite/typed';

const Member = model('Member', new Schema({ name: String, email: String }));
const subscriptionSchema = new Schema({
  plan: String,
  member: { type: new Schema({ _id: ref(Member), name: String }), required: true },
});
const Subscription = model('Subscription', subscriptionSchema.plugin(denormalizedRef));

await mongoose.connect(process.env.MONGODB_URI ?? 'mongodb://127.0.0.1/subscriptions-example');

const ada = await Member.create({ name: 'Ada', email: 'ada@example.com' });
const { _id } = await Subscription.create({ plan: 'basic', member: { _id: ada._id, name: ada.name } });

const subscription = await Subscription.findById(_id).populate('member').orFail();
console.log(`Extended: ${subscription.member.name} <${subscription.member.email}>`);

await subscription.set({ plan: 'premium' }).save();
const stored = await Subscription.findById(_id).orFail().lean();
console.log(`Stored after save: ${stored.plan}, member has ${Object.keys(stored.member).join(' and ')}`);

// The loaded member is a document of its own, and saving it leaves the copy alone.
await targetOf(subscription.member)?.set({ name: 'Ada L.' }).save();
for (const prefer of ['stored', 'target'] satisfies PopulateOptions['prefer'][]) {
  const { member } = await Subscription.findById(_id).populate({ path: 'member', prefer }).orFail();
  console.log(`Preferring ${prefer}: ${member.name}`);
}

await mongoose.disconnect();
