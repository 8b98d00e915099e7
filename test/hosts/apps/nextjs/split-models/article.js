import dereference from '@mongoose-suite/dereference';
import softDelete from '@mongoose-suite/soft-delete';
import mongoose, { Schema } from 'mongoose';

const schema = new Schema({ _id: Number, title: String }).plugin(softDelete).plugin(dereference);

export const Article = mongoose.models.Article || mongoose.model('Article', schema);
