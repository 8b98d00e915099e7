import type { SomeSchema } from '@mongoose-suite/core/types';
import { definePlugin } from '@mongoose-suite/core/define-plugin';
import { registerOptions } from '@mongoose-suite/core/populate/plugin-options';
import { attachTo } from './attach';
import { createError, WHERE_OPTIONS_GO } from './errors';
import type { PopulateFieldOptions } from './types';

export { PopulateFieldError, type PopulateFieldErrorCode } from './errors';
export type { PopulateFieldDeclaration, PopulateFieldOptions } from './types';

const plugin = definePlugin({
  name: 'populate-field',
  error: createError,
  attach(model, summary) {
    registerOptions(model, plugin.optionsOf(model.schema), WHERE_OPTIONS_GO, createError);
    attachTo(model, summary);
  },
  refresh: attachTo,
});

/**
 * Populates each ref that has `populateField` into a sibling field, and leaves the id an id.
 * The sibling is never stored.
 *
 * @example
 * const postSchema = new Schema({ userId: { type: Schema.Types.ObjectId, ref: 'User', populateField: 'user' } });
 * postSchema.plugin(populateField);
 * const post = await Post.findOne().populate('user'); // post.userId is the id, post.user the document
 */
export function populateField(schema: SomeSchema, options?: PopulateFieldOptions): void {
  plugin.apply(schema, options);
}

export default populateField;
