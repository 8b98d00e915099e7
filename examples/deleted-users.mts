// Aggregates and their joins see live users only, unless they ask for more.
import mongoose, { Schema, type AggregateOptions, type Types } from 'mongoose';
import softDelete, { softDeleteJoins, type SoftDeleteModel } from '@mongoose-suite/soft-delete';

interface User {
  name: string;
  team: Types.ObjectId;
}

const userSchema = new Schema<User>({ name: String, team: { type: Schema.Types.ObjectId, ref: 'Team' } });
userSchema.plugin(softDelete);
// Teams are never soft-deleted, but their pipelines join users.
const teamSchema = new Schema({ name: String });
teamSchema.plugin(softDeleteJoins);

const User = mongoose.model<User, SoftDeleteModel<User>>('User', userSchema);
const Team = mongoose.model('Team', teamSchema);

await mongoose.connect(process.env.MONGODB_URI ?? 'mongodb://127.0.0.1/deleted-users-example');

const team = await Team.create({ name: 'Compilers' });
await User.insertMany(['Ada', 'Alan', 'Grace'].map((name) => ({ name, team: team._id })));
await User.softDelete({ name: 'Alan' });

async function show(label: string, options: AggregateOptions = {}): Promise<void> {
  const [total] = await User.aggregate<{ users: number }>([{ $count: 'users' }], options);
  const [joined] = await Team.aggregate<{ users: User[] }>(
    [{ $lookup: { from: 'users', localField: '_id', foreignField: 'team', as: 'users' } }],
    options,
  );
  const names = joined?.users.map((user) => user.name).sort();
  console.log(`${label}: ${total?.users} users; the team has ${names?.join(', ')}`);
}

await show('Live');
await show('With ignoreSoftDelete', { ignoreSoftDelete: true });
await User.restore({ name: 'Alan' });
await show('Restored');

await mongoose.disconnect();
