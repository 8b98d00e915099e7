import mongoose, { model, Schema, type HydratedDocument, type Types } from 'mongoose';
import denormalizedRef, { denormalizedRef as named, targetOf } from '@mongoose-suite/denormalized-ref';
import { DenormalizedRefError, type DenormalizedRefErrorCode, type Extended } from '@mongoose-suite/denormalized-ref';

interface Member {
  firstName: string | null;
  email: string;
}
interface MemberCopy {
  _id: Types.ObjectId;
  firstName: string;
  note?: string;
}
type MemberDocument = HydratedDocument<Member>;

const copy = new Schema<MemberCopy>({ _id: { type: Schema.Types.ObjectId, ref: 'Member' }, firstName: String });
const schema = new Schema({ member: { type: copy, required: true }, guests: [copy] });
schema.plugin(denormalizedRef);
mongoose.plugin(named);
const Sub = model('Sub', schema);

const sub = await Sub.findOne()
  .populate<{ member: Extended<MemberCopy, MemberDocument> }>({ path: 'member', ref: 'member._id', prefer: 'target' })
  .orFail();
sub.member.email satisfies string;
sub.member.firstName satisfies string;
sub.member.note satisfies string | undefined;
sub.member._id satisfies Types.ObjectId;
// @ts-expect-error Neither side has it.
sub.member.phone satisfies unknown;
// @ts-expect-error The target's methods are not the copy's.
sub.member.deleteOne satisfies unknown;

targetOf(sub.member) satisfies MemberDocument | undefined;
await targetOf(sub.member)?.save();
// @ts-expect-error None may be loaded.
await targetOf(sub.member).save();
// @ts-expect-error It takes the copy.
targetOf('member');

const lean = await Sub.findOne().populate<{ guests: Extended<MemberCopy, Member>[] }>('guests').lean().orFail();
lean.guests.map((guest) => guest.email) satisfies string[];

const bare = await Sub.findOne().orFail();
targetOf<MemberDocument>(bare.member)?.email satisfies string | undefined;
// @ts-expect-error Nothing was populated.
bare.member.email satisfies unknown;
// @ts-expect-error There is no such preference.
await bare.populate({ path: 'member', prefer: 'source' });
// @ts-expect-error It is a path.
await bare.populate({ path: 'member', ref: Sub });
// @ts-expect-error The plugin takes no options.
schema.plugin(denormalizedRef, { prefer: 'target' });

export const codeOf = (error: unknown): DenormalizedRefErrorCode | undefined =>
  error instanceof DenormalizedRefError ? error.code : undefined;

schema.plugin(denormalizedRef, { shareReads: false });
export const unshared: mongoose.QueryOptions = { shareReads: false };
// @ts-expect-error It is a boolean.
schema.plugin(denormalizedRef, { shareReads: 'no' });
// @ts-expect-error On a query too.
export const misgiven: mongoose.QueryOptions = { shareReads: 'no' };
