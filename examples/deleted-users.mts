// Aggregates and their joins see live users only, unless they ask for more.
import mongoose, { model, Schema, type AggregateOptions } from 'mongoose';
import softDelete, { softDeleteJoins } from '@mongoose-suite/soft-delete';
import { ref } from '@mongoose-suite/typed';

// Teams are never soft-deleted, but their pipelines join users.
const Team = model('Team', new Schema({ name: String }).plugin(softDeleteJoins));
const User = model('User', new Schema({ name: String, team: ref(Team) }).plugin(softDelete));

await mongoose.connect(process.env.MONGODB_URI ?? 'mongodb://127.0.0.1/deleted-users-example');

const team = await Team.create({ name: 'Compilers' });
await User.insertMany(['Ada', 'Alan', 'Grace'].map((name) => ({ name, team: team._id })));
await User.softDelete({ name: 'Alan' });

async function show(label: string, options: AggregateOptions = {}): Promise<void> {
  const [total] = await User.aggregate<{ users: number }>([{ $count: 'users' }], options);
  const [joined] = await Team.aggregate<{ users: { name: string }[] }>(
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
