import type { SomeSchema } from '@mongoose-suite/core/types';
import { definePlugin } from '@mongoose-suite/core/define-plugin';
import { registerOptions } from '@mongoose-suite/core/populate/plugin-options';
import { definePopulator } from '@mongoose-suite/core/populate/intercept';
import { handlerOf } from './path-handler';
import { guardVirtualSetters } from './document-methods';
import { createError, WHERE_OPTIONS_GO } from './errors';
import type { DenormalizedRefOptions } from './types';

export { DenormalizedRefError, type DenormalizedRefErrorCode } from './errors';
export { targetOf } from './target-of';
export type { Extended, DenormalizedRefOptions } from './types';

const interceptPopulate = definePopulator({ error: createError, handlerOf });

const plugin = definePlugin({
  name: 'denormalized-ref',
  error: createError,
  attach(model, summary) {
    registerOptions(model, plugin.optionsOf(model.schema), WHERE_OPTIONS_GO, createError);
    interceptPopulate(model);
    guardVirtualSetters(model, summary);
  },
  refresh: guardVirtualSetters,
});

/**
 * Makes `populate()` extend an embedded copy with the other fields of the document that its `_id` refers to.
 * The loaded fields are never stored.
 *
 * @example
 * const memberCopy = new Schema({ _id: { type: Schema.Types.ObjectId, ref: 'Member' }, firstName: String });
 * const subscriptionSchema = new Schema({ member: memberCopy }).plugin(denormalizedRef);
 * const sub = await Subscription.findOne().populate('member'); // sub.member.email is loaded
 */
export function denormalizedRef(schema: SomeSchema, options?: DenormalizedRefOptions): void {
  plugin.apply(schema, options);
}

export default denormalizedRef;
