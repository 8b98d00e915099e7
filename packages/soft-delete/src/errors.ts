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
  | 'INVALID_PIPELINE'
  | 'FORM_NOT_STATED'
  | 'STORED_FIELD_WRITE'
  | 'UNSUPPORTED_COLLECTION';

/** The codes that only warnings have. */
type WarningCode = 'OWN_MEMBER' | 'UNKNOWN_QUERY_OPTION';

/** Every error that the plugin raises itself. Test its `code`: messages may change. */
export class SoftDeleteError extends PluginError<SoftDeleteErrorCode> {
  override readonly name = 'SoftDeleteError';
}

/** The model and path that an error is about. */
export interface Subject {
  readonly model: string;
  readonly path?: string;
}

type Names = Iterable<string>;

const warning = (code: WarningCode, message: string, subject: Subject): SoftDeleteError =>
  new SoftDeleteError(code as SoftDeleteErrorCode, message, subject);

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

  invalidField: (subject: Subject, role: string, found: string, wanted: string): SoftDeleteError =>
    new SoftDeleteError(
      'INVALID_FIELD',
      `soft-delete needs ${wanted} here, and the schema has ${found}. ` +
        `Change the path, or pick another with the option fields: { ${role}: '...' }.` +
        (role === 'flag'
          ? ' For a flag of another type, give its two values, as in values: { live: 0, deleted: 1 }.'
          : ''),
      subject,
    ),

  valuesWithoutFlag: (model: string): SoftDeleteError =>
    new SoftDeleteError(
      'INVALID_OPTION',
      'the option values is given, and fields: { flag: false } stores no flag. Remove values, or name the flag in fields.',
      { model },
    ),

  otherForm: (subject: Subject, flag: string, fields: string): SoftDeleteError =>
    new SoftDeleteError(
      'FORM_NOT_STATED',
      `the schema declares this path, but soft-delete reads only the flag '${flag}'. If this path marks your deleted ` +
        `documents, they count as live: give the option fields: ${fields}. If not, give fields: { flag: '${flag}' }.`,
      subject,
    ),

  invertedFlag: (subject: Subject, refused?: string): SoftDeleteError =>
    new SoftDeleteError(
      'FORM_NOT_STATED',
      'the flag defaults to true, which soft-delete reads as deleted' +
        (refused ? `, so ${refused} might remove the live documents, and is refused. ` : '. ') +
        'If true means live, give the option values: { live: true, deleted: false }. ' +
        'If not, give values: { live: false, deleted: true }.',
      subject,
    ),

  ownMember: (model: string, kind: string, name: string): SoftDeleteError =>
    warning(
      'OWN_MEMBER',
      `the schema's own ${kind} ${name}() takes the place of the plugin's, so it skips cascade and restrict. ` +
        'Rename or remove it.',
      { model, path: name },
    ),

  withDeletedOption: (model: string): SoftDeleteError =>
    warning(
      'UNKNOWN_QUERY_OPTION',
      'the query option withDeleted does nothing, and deleted documents stay hidden. ' +
        'Call withDeleted() on the query, or give the option ignoreSoftDelete: true.',
      { model },
    ),

  storedFieldWrite: (subject: Subject, writer: string): SoftDeleteError =>
    new SoftDeleteError(
      'STORED_FIELD_WRITE',
      `${writer} of this update could change a stored field of soft-delete, which strict: true forbids. ` +
        'Nothing was written. Update the other fields by name, and call softDelete() or restore() for these.',
      subject,
    ),

  bulkReplaceRefused: (model: string, index: number): SoftDeleteError =>
    new SoftDeleteError(
      'STORED_FIELD_WRITE',
      `operation ${index} of bulkWrite is a replaceOne under ignoreSoftDelete, which could revive a deleted document, ` +
        'and strict: true forbids that. Nothing was written. Use updateOne, or replaceOne().withDeleted().',
      { model },
    ),

  timeSeries: (subject: Subject, call: string): SoftDeleteError =>
    new SoftDeleteError(
      'UNSUPPORTED_COLLECTION',
      `${call}() would have to mark or find deleted documents in a time series, which the server changes only by its ` +
        'meta field. Nothing was written. ' +
        (subject.path
          ? "Remove onSoftDelete from this path, or make it 'restrict'."
          : "Remove its documents with deleteMany(), under the option deletes: 'hard'."),
      subject,
    ),

  baseWithoutPlugin: (model: string): SoftDeleteError =>
    new SoftDeleteError(
      'PLUGIN_MISSING',
      'soft-delete is on this discriminator and not on its base, whose queries would show deleted documents. ' +
        'Apply the plugin to the base schema.',
      { model },
    ),

  childWithoutPlugin: (subject: Subject): SoftDeleteError =>
    new SoftDeleteError(
      'PLUGIN_MISSING',
      `onSoftDelete is 'cascade', but ${subject.model} does not soft-delete. Apply the plugin to its schema.`,
      subject,
    ),

  targetWithoutPlugin: (subject: Subject, target: string): SoftDeleteError =>
    new SoftDeleteError(
      'PLUGIN_MISSING',
      `onSoftDelete is declared, but ${target} does not soft-delete. Apply the plugin to its schema.`,
      subject,
    ),

  unknownAction: (subject: Subject, given: unknown): SoftDeleteError =>
    new SoftDeleteError(
      'INVALID_DECLARATION',
      `onSoftDelete is ${show(given)}. Give 'cascade' or 'restrict'.`,
      subject,
    ),

  notOnRef: (subject: Subject): SoftDeleteError =>
    new SoftDeleteError(
      'INVALID_DECLARATION',
      "onSoftDelete is not on a stored reference to an _id. Declare it on the path that holds the target's _id, " +
        'beside its ref or refPath.',
      subject,
    ),

  targetElsewhere: (subject: Subject, target: string): SoftDeleteError =>
    new SoftDeleteError(
      'INVALID_DECLARATION',
      `onSoftDelete cannot follow ${target}, which is on another connection. Register both models on one.`,
      subject,
    ),

  unknownTarget: (subject: Subject, ref: unknown, known: Names): SoftDeleteError =>
    new SoftDeleteError(
      'UNKNOWN_MODEL',
      `onSoftDelete follows ref ${show(ref)}, and this connection has no such model. ` +
        `Register it before deleting or restoring, or correct the ref. ${suggest(ref, known)}`,
      subject,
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

  invalidActor: (subject: Subject, given: unknown, type: string, cause: unknown): SoftDeleteError =>
    new SoftDeleteError(
      'INVALID_ACTOR',
      `by is ${show(given)}, which cannot be cast to ${type}. ` +
        'Give such a value, or declare this path in the schema with the type of your actors.',
      { ...subject, cause },
    ),

  documentNotFound: (model: string, call: string, id: unknown): SoftDeleteError =>
    new SoftDeleteError(
      'DOCUMENT_NOT_FOUND',
      `${call}() found no stored document with _id ${show(id)}. ` +
        'Save a new document first, load one with its _id, and check that no updateMany hook keeps it from matching.',
      { model },
    ),

  restricted: (subject: Subject, id: unknown, target: string, targetId: unknown): SoftDeleteError =>
    new SoftDeleteError(
      'RESTRICTED',
      `the live document ${show(id)} refers to ${target} ${show(targetId)}, and onSoftDelete is 'restrict'. ` +
        'Nothing was deleted. Delete that document or change its ref first.',
      subject,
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

  unfilterableJoin: (model: string, from: unknown): SoftDeleteError =>
    new SoftDeleteError(
      'UNFILTERABLE_STAGE',
      `the join reads ${show(from)}, and no model tells how that database stores its deleted documents. ` +
        'Register a model for it on a connection to that database, or filter in the stage and pass ignoreSoftDelete.',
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
