import { definePlugin } from '@mongoose-suite/core/define-plugin';
import { unknownPluginOptions } from '@mongoose-suite/core/errors/wording';
import { baseOf } from '@mongoose-suite/core/schema/base-model';
import type { SchemaSummary } from '@mongoose-suite/core/schema/summary';
import type { AnyModel, SomeSchema } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { KINDS } from './derived/kinds';
import { DereferenceError, errors } from './errors';
import { addSchemaHooks, ensureFirstHook } from './hooks';
import { announce, register } from './models/registry';
import { wrapHolder } from './wrap-holder';
import { wrapModel } from './wrap-model';

export { checkCopies, repairCopies } from './audit/audit';
export { DereferenceError, type DereferenceErrorCode } from './errors';
export type { RollupDeclaration } from './rollups/types';
export type {
  CheckOptions,
  CheckProgress,
  CheckReport,
  ComputedCopy,
  CopyList,
  DereferenceDeclaration,
  RepairOptions,
  RepairProgress,
  RepairReport,
  StaleCopy,
} from './types';

const plugin = definePlugin({
  name: 'dereference',
  error: (code, message, context) => new DereferenceError(code, message, context),
  addHooks: addSchemaHooks,
  attach,
  refresh: takeDeclarations,
});

function attach(model: AnyModel, summary: SchemaSummary): void {
  const options = plugin.optionsOf(model.schema);
  if (!isPlainObject(options) || unknownPluginOptions(options, []).length > 0) {
    throw errors.pluginTakesNoOptions(model.modelName, options);
  }
  ensureFirstHook(model);
  // A discriminator's documents can be written through its base, with or without the plugin.
  wrapModel(baseOf(model));
  wrapModel(model);
  takeDeclarations(model, summary);
}

function takeDeclarations(model: AnyModel, summary: SchemaSummary): void {
  register(model);
  const declaring = KINDS.filter(({ option }) => summary.options.includes(option));
  for (const kind of KINDS) kind.attach(model, declaring.includes(kind));
  if (declaring.length === 0) return;
  announce(
    model,
    declaring.flatMap((kind) => kind.refsOf(model)),
  );
  wrapHolder(model);
}

/**
 * Copies fields of a ref's source onto the document that holds the ref, and keeps them equal through every write made
 * with Mongoose. Apply it to the holder's schema and the source's, or to all schemas.
 *
 * @example
 * mongoose.plugin(dereference);
 * const bookSchema = new Schema({
 *   author: { type: Schema.Types.ObjectId, ref: 'Author', dereference: { copy: { authorName: 'name' } } },
 *   authorName: String,
 * });
 */
export function dereference(schema: SomeSchema, options?: object): void {
  plugin.apply(schema, options);
}

export default dereference;
