import type { SomeSchema } from '@mongoose-suite/core/types';
import { definePlugin } from '@mongoose-suite/core/define-plugin';
import { refuseOptions } from '@mongoose-suite/core/populate/errors';
import { definePopulator } from '@mongoose-suite/core/populate/intercept';
import { claim } from './claim';
import { guardVirtualSetters } from './document-methods';
import { createError, WHERE_OPTIONS_GO } from './errors';

export { DenormalizedRefError, type DenormalizedRefErrorCode } from './errors';
export { targetOf } from './target-of';
export type { Extended } from './types';

const interceptPopulate = definePopulator({ error: createError, claim });

const plugin = definePlugin({
  name: 'denormalized-ref',
  error: createError,
  attach(model, glance) {
    refuseOptions(model, plugin.optionsOf(model.schema), WHERE_OPTIONS_GO, createError);
    interceptPopulate(model);
    guardVirtualSetters(model, glance);
  },
  refresh: guardVirtualSetters,
});

/**
 * Makes `populate()` extend an embedded copy with the other fields of the document that its `_id` refers to.
 * The loaded fields are never stored. The plugin takes no options.
 *
 * @example
 * const memberCopy = new Schema({ _id: { type: Schema.Types.ObjectId, ref: 'Member' }, firstName: String });
 * const subscriptionSchema = new Schema({ member: memberCopy }).plugin(denormalizedRef);
 * const sub = await Subscription.findOne().populate('member'); // sub.member.email is loaded
 */
export function denormalizedRef(schema: SomeSchema, options?: Record<string, never>): void {
  plugin.apply(schema, options);
}

export default denormalizedRef;
