import dereference from '@mongoose-suite/dereference';
import softDelete from '@mongoose-suite/soft-delete';
import mongoose, { Schema } from 'mongoose';

const article = {
  type: Number,
  ref: 'Article',
  onSoftDelete: 'cascade',
  dereference: { copy: { articleTitle: 'title' } },
};
const schema = new Schema({ _id: Number, article, articleTitle: String }).plugin(softDelete).plugin(dereference);

export const Reply = mongoose.models.Reply || mongoose.model('Reply', schema);
