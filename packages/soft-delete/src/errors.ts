import { PluginError } from '@mongoose-suite/core/errors/plugin-error';
import { show, suggest } from '@mongoose-suite/core/errors/wording';

export type SoftDeleteErrorCode =
  | 'NOT_A_SCHEMA'
  | 'UNSUPPORTED_MONGOOSE'
  | 'UNKNOWN_OPTION'
  | 'INVALID_OPTION'
  | 'INVALID_FIELD'
  | 'INVALID_DECLARATION'
  | 'PLUGIN_MISSING'
  | 'UNKNOWN_MODEL'
  | 'FILTER_REQUIRED'
  | 'INVALID_ACTOR'
  | 'DOCUMENT_NOT_FOUND'
  | 'RESTRICTED'
  | 'RESTORE_CONFLICT'
  | 'HARD_DELETE_REFUSED'
  | 'UNFILTERABLE_STAGE'
  | 'INVALID_PIPELINE';

/** Every error that the plugin raises itself. Test its `code`: messages may change. */
export class SoftDeleteError extends PluginError<SoftDeleteErrorCode> {
  override readonly name = 'SoftDeleteError';
}

/** The model and path that an error is about. */
export interface Site {
  readonly model: string;
  readonly path?: string;
}

type Names = Iterable<string>;

/** The wording of every error. */
export const errors = {
  unknownOption: (model: string, of: string, key: string, known: Names): SoftDeleteError =>
    new SoftDeleteError('UNKNOWN_OPTION', `${of} has no option ${show(key)}. ${suggest(key, known)}`, { model }),

  invalidOption: (model: string, name: string, given: unknown, wanted: string): SoftDeleteError =>
    new SoftDeleteError('INVALID_OPTION', `${name} is ${show(given)}. Give ${wanted}.`, { model }),

  optionsUnlikeBase: (model: string, base: string): SoftDeleteError =>
    new SoftDeleteError(
      'INVALID_OPTION',
      `this discriminator has other soft-delete options than ${base}, whose collection it shares. Give them on ${base}.`,
      { model },
    ),

  invalidField: (site: Site, role: string, found: string, wanted: string): SoftDeleteError =>
    new SoftDeleteError(
      'INVALID_FIELD',
      `soft-delete needs ${wanted} here, and the schema has ${found}. ` +
        `Change the path, or pick another with the option fields: { ${role}: '...' }.`,
      site,
    ),

  baseWithoutPlugin: (model: string): SoftDeleteError =>
    new SoftDeleteError(
      'PLUGIN_MISSING',
      'soft-delete is on this discriminator and not on its base, whose queries would show deleted documents. ' +
        'Apply the plugin to the base schema.',
      { model },
    ),

  childWithoutPlugin: (site: Site): SoftDeleteError =>
    new SoftDeleteError(
      'PLUGIN_MISSING',
      `onSoftDelete is 'cascade', but ${site.model} does not soft-delete. Apply the plugin to its schema.`,
      site,
    ),

  targetWithoutPlugin: (site: Site, target: string): SoftDeleteError =>
    new SoftDeleteError(
      'PLUGIN_MISSING',
      `onSoftDelete is declared, but ${target} does not soft-delete. Apply the plugin to its schema.`,
      site,
    ),

  unknownAction: (site: Site, given: unknown): SoftDeleteError =>
    new SoftDeleteError('INVALID_DECLARATION', `onSoftDelete is ${show(given)}. Give 'cascade' or 'restrict'.`, site),

  notOnRef: (site: Site): SoftDeleteError =>
    new SoftDeleteError(
      'INVALID_DECLARATION',
      "onSoftDelete is not on a stored reference to an _id. Declare it on the path that holds the target's _id, " +
        'beside its ref or refPath.',
      site,
    ),

  targetElsewhere: (site: Site, target: string): SoftDeleteError =>
    new SoftDeleteError(
      'INVALID_DECLARATION',
      `onSoftDelete cannot follow ${target}, which is on another connection. Register both models on one.`,
      site,
    ),

  unknownTarget: (site: Site, ref: unknown, known: Names): SoftDeleteError =>
    new SoftDeleteError(
      'UNKNOWN_MODEL',
      `onSoftDelete follows ref ${show(ref)}, and this connection has no such model. ` +
        `Register it before deleting or restoring, or correct the ref. ${suggest(ref, known)}`,
      site,
    ),

  unknownIgnored: (model: string, name: string, known: Names): SoftDeleteError =>
    new SoftDeleteError(
      'UNKNOWN_MODEL',
      `ignoreSoftDelete names ${show(name)}, and this connection has no such model. ${suggest(name, known)}`,
      { model },
    ),

  filterRequired: (model: string, call: string, given: unknown): SoftDeleteError =>
    new SoftDeleteError(
      'FILTER_REQUIRED',
      `${call}() was given ${show(given)} as its filter. Give an object such as { _id: id }, or {} for all documents.`,
      { model },
    ),

  invalidActor: (site: Site, given: unknown, type: string, cause: unknown): SoftDeleteError =>
    new SoftDeleteError(
      'INVALID_ACTOR',
      `by is ${show(given)}, which cannot be cast to ${type}. ` +
        'Give such a value, or declare this path in the schema with the type of your actors.',
      { ...site, cause },
    ),

  documentNotFound: (model: string, call: string, id: unknown): SoftDeleteError =>
    new SoftDeleteError(
      'DOCUMENT_NOT_FOUND',
      `${call}() found no stored document with _id ${show(id)}. Save a new document first, and load one with its _id.`,
      { model },
    ),

  restricted: (site: Site, id: unknown, target: string, targetId: unknown): SoftDeleteError =>
    new SoftDeleteError(
      'RESTRICTED',
      `the live document ${show(id)} refers to ${target} ${show(targetId)}, and onSoftDelete is 'restrict'. ` +
        'Nothing was deleted. Delete that document or change its ref first.',
      site,
    ),

  restoreConflict: (model: string, ids: readonly unknown[], cause: unknown): SoftDeleteError => {
    const { keyValue } = cause as { keyValue?: object };
    return new SoftDeleteError(
      'RESTORE_CONFLICT',
      `restoring ${ids.length > 0 ? show(ids.length === 1 ? ids[0] : ids) : 'a document'} would break a unique index` +
        `${keyValue ? ` at ${show(keyValue)}` : ''}, so it stays deleted, with its children. ` +
        'Change or delete the live document that has the value, and restore again.',
      { model, path: Object.keys(keyValue ?? {})[0], cause },
    );
  },

  hardDeleteRefused: (model: string, operation: string, index: number): SoftDeleteError =>
    new SoftDeleteError(
      'HARD_DELETE_REFUSED',
      `operation ${index} of bulkWrite is ${operation}, which deletes: 'soft' does not allow. ` +
        'Nothing was written. Call softDelete() or purge().',
      { model },
    ),

  unfilterableStage: (model: string, stage: string): SoftDeleteError =>
    new SoftDeleteError(
      'UNFILTERABLE_STAGE',
      `deleted documents cannot be taken out of what ${stage} gives. ` +
        'Filter on the flag inside that stage, and pass the option ignoreSoftDelete.',
      { model },
    ),

  pipelineContainsItself: (model: string): SoftDeleteError =>
    new SoftDeleteError(
      'INVALID_PIPELINE',
      'the pipeline contains itself. Give the inner stage a pipeline of its own, or use $graphLookup to recurse.',
      { model },
    ),

  pipelineTooDeep: (model: string, limit: number): SoftDeleteError =>
    new SoftDeleteError(
      'INVALID_PIPELINE',
      `pipelines are nested more than ${limit} deep. Flatten them, or use $graphLookup to recurse.`,
      { model },
    ),
};
