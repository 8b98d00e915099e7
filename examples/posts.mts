// post.userId is always an id, and post.user is the document.
import mongoose, { model, Schema } from 'mongoose';
import populateField from '@mongoose-suite/populate-field';
import { ref } from '@mongoose-suite/typed';

const User = model('User', new Schema({ name: String }));
const postSchema = new Schema({ title: String, userId: ref(User, { required: true, populateField: 'user' }) });
const Post = model('Post', postSchema.plugin(populateField));

await mongoose.connect(process.env.MONGODB_URI ?? 'mongodb://127.0.0.1/posts-example');

const ada = await User.create({ name: 'Ada' });
const grace = await User.create({ name: 'Grace' });
const { _id } = await Post.create({ title: 'Notes', userId: ada._id });

const post = await Post.findById(_id).populate('user').orFail();
console.log(`${post.title} by ${post.user?.name}`);
console.log(`userId is still an id: ${post.userId instanceof mongoose.Types.ObjectId}`);
console.log(`In JSON: ${Object.keys(post.toJSON()).sort().join(', ')}`);

post.user = grace;
await post.save();
const stored = await Post.findById(_id).orFail().lean();
console.log(`Assigning user set userId: ${stored.userId.equals(grace._id)}`);
console.log(`Stored: ${Object.keys(stored).sort().join(', ')}`);

await mongoose.disconnect();
