import { Schema } from 'mongoose';
import softDelete from '@mongoose-suite/soft-delete';

const schema = new Schema<{ name: string }>({ name: String }).plugin(softDelete);

schema.post('softDelete', { model: true }, (result) => result.deletedCount.toFixed());
schema.post('restore', { model: true }, (result) => result.restoredCount.toFixed());
schema.post('restore', { document: true }, (doc) => doc.name.trim());
// @ts-expect-error A restore deletes nothing.
schema.post('restore', { model: true }, (result) => result.deletedCount);
