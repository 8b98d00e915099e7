import type { SomeSchema } from '@mongoose-suite/core/types';
import { definePlugin } from '@mongoose-suite/core/define-plugin';
import { declarationsOf } from './cascade/declarations';
import { SoftDeleteError } from './errors';
import { filterBulkWrites } from './filter/bulk-write';
import { reachOwnDocument } from './filter/own-document';
import { filterQueries } from './filter/queries';
import { addMembers } from './members';
import { refuseJoinOptions } from './options';
import { filterAggregates } from './pipeline/aggregates';
import { settle } from './settings';
import { guardDocuments } from './strict/documents';
import type { SoftDeleteOptions } from './types';

export { SoftDeleteError, type SoftDeleteErrorCode } from './errors';
export type * from './model-types';
export type * from './types';

// Hooks go on the compiled model: there they follow all of the user's, and no subdocument gets them.
const plugin = definePlugin({
  name: 'soft-delete',
  error: (code, message, context) => new SoftDeleteError(code, message, context),
  attach(model, summary) {
    const settings = settle(model, plugin.optionsOf(model.schema));
    if (summary.options.includes('onSoftDelete')) declarationsOf(model);
    filterQueries(model, settings);
    filterBulkWrites(model);
    filterAggregates(model);
    reachOwnDocument(model, settings);
    if (settings.strict) guardDocuments(model, settings.form);
    addMembers(model);
  },
});

const joinsPlugin = definePlugin({
  name: 'softDeleteJoins',
  error: (code, message, context) => new SoftDeleteError(code, message, context),
  attach(model) {
    refuseJoinOptions(model.modelName, joinsPlugin.optionsOf(model.schema));
    filterAggregates(model);
  },
});

/**
 * Hides deleted documents from every query and join of a model, and adds `softDelete`, `restore` and `purge`.
 *
 * @example
 * userSchema.plugin(softDelete, { unique: 'live', expires: '30d' });
 */
export function softDelete(schema: SomeSchema, options?: SoftDeleteOptions): void {
  plugin.apply(schema, options);
}

/** Lets `@mongoose-suite/typed` tell this plugin from others in `schema.plugin()`. */
softDelete.pluginName = 'soft-delete' as const;

/**
 * Hides deleted documents from the joins of a model that does not soft-delete itself.
 *
 * @example
 * mongoose.plugin(softDeleteJoins);
 */
export function softDeleteJoins(schema: SomeSchema): void;
export function softDeleteJoins(schema: SomeSchema, options?: unknown): void {
  joinsPlugin.apply(schema, options);
}

export default softDelete;
