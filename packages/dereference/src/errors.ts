import { PluginError } from '@mongoose-suite/core/errors/plugin-error';
import { show, suggest } from '@mongoose-suite/core/errors/wording';

export type DereferenceErrorCode =
  | 'NOT_A_SCHEMA'
  | 'UNSUPPORTED_MONGOOSE'
  | 'INVALID_OPTION'
  | 'INVALID_DECLARATION'
  | 'UNKNOWN_PATH'
  | 'UNKNOWN_MODEL'
  | 'PLUGIN_MISSING'
  | 'CIRCULAR_COPY'
  | 'COPY_FAILED'
  | 'SYNC_FAILED'
  | 'NO_DECLARATIONS'
  | 'NO_REPLICA_SET'
  | 'FOREIGN_SOURCE'
  | 'UNWATCHABLE'
  | 'NEWER_STATE'
  | 'WORKER_STOPPED';

/** Every error that this package raises. `SYNC_FAILED` always means that the write itself was stored. */
export class DereferenceError extends PluginError<DereferenceErrorCode> {
  override readonly name = 'DereferenceError';
}

/** The holder's model and the path that an error is about. */
export interface At {
  readonly model?: string | undefined;
  readonly path?: string | undefined;
}

export const messageOf = (error: unknown): string => {
  const message = (error as Partial<Error> | null | undefined)?.message;
  return typeof message === 'string' ? message : show(error);
};

/** An error's message, as a sentence to put into another. */
export const reasonOf = (cause: unknown): string => messageOf(cause).replace(/(?<![.?!])$/, '.');

export const error = (code: DereferenceErrorCode, at: At, message: string, cause?: unknown): DereferenceError =>
  new DereferenceError(code, message, { model: at.model, path: at.path, cause });

export const invalid = (at: At, message: string, cause?: unknown): DereferenceError =>
  error('INVALID_DECLARATION', at, message, cause);

/** The message of one of this package's errors, without the model and path that start it. */
const bodyOf = ({ message, model, path }: DereferenceError): string =>
  model ? message.slice([model, path].filter(Boolean).join('.').length + 2) : message;

/** Every message, so that their wording stays alike. */
export const errors = {
  pluginTakesNoOptions: (model: string, given: unknown): DereferenceError =>
    error('INVALID_OPTION', { model }, `dereference takes no options and got ${show(given)}. Declare them on the ref.`),
  unknownOption: (call: string, key: string, known: readonly string[]): DereferenceError =>
    error('INVALID_OPTION', {}, `${call} has no option ${show(key)}. ${suggest(key, known)}`),
  badArgument: (call: string, name: string, given: unknown, wanted: string): DereferenceError =>
    error('INVALID_OPTION', {}, `${call} got ${show(given)} as ${name}. Give ${wanted}.`),

  notAnObject: (at: At, given: unknown): DereferenceError =>
    invalid(at, `dereference is ${show(given)}. Give an object, such as { copy: { authorName: 'name' } }.`),
  unknownKey: (at: At, within: string, key: string, known: readonly string[]): DereferenceError =>
    invalid(at, `${within} has no key ${show(key)}. ${suggest(key, known)}`),
  badChoice: (at: At, key: string, given: unknown, choices: readonly string[]): DereferenceError =>
    invalid(at, `dereference.${key} is ${show(given)}. ${suggest(given, choices)}`),
  badList: (at: At, key: string, given: unknown): DereferenceError =>
    invalid(at, `dereference.${key} is ${show(given)}. Give { holderPath: 'source.path' } or a list of paths.`),
  badCopy: (at: At, name: string, given: unknown): DereferenceError =>
    invalid(at, `${show(name)} is copied from ${show(given)}. Give a source path, or { from: [paths], compute }.`),
  nothingToCopy: (at: At): DereferenceError =>
    invalid(at, `dereference copies nothing. Name a field under copy or snapshot.`),
  notARef: (at: At): DereferenceError => invalid(at, `dereference needs a source. Add ref or refPath to this path.`),
  notAnId: (at: At): DereferenceError =>
    invalid(at, `dereference is on a virtual or a subdocument. Put it, with ref, on the path that stores the id.`),
  wrongShape: (at: At, name: string, containers: readonly string[]): DereferenceError =>
    invalid(at, `${show(name)} needs one entry per id. Declare it as ${containers.join(' of ')}, like the ref.`),
  writtenTwice: (at: At, name: string): DereferenceError =>
    invalid(at, `${show(name)} overlaps another copy, a snapshot or a rollup. Give each a path of its own.`),
  overwritesKey: (at: At, name: string): DereferenceError =>
    invalid(
      at,
      `${show(name)} would overwrite an _id, a discriminator key, or a ref or refPath that has copies. Use another ` +
        `path. To copy through two refs, copy onto the first source and from there onto this model.`,
    ),
  foreignField: (at: At, option: string, given: unknown): DereferenceError =>
    invalid(
      at,
      `dereference finds a source by its _id, and ${option}.foreignField is ${show(given)}. ` +
        `Store the source's _id in a path of its own, and declare the copies there.`,
    ),
  wouldDecrypt: (at: At, name: string, source: string, path: string): DereferenceError =>
    invalid(
      at,
      `${show(name)} would store the encrypted ${source}.${path} as plaintext. ` +
        `Give it the option encrypt too, or do not copy that path.`,
    ),
  badWithin: (at: At, given: unknown): DereferenceError =>
    invalid(at, `within is ${show(given)}. Give a top-level path such as 'tenant', or a list of them.`),
  withinNotSingle: (at: At, owner: string, path: string): DereferenceError =>
    invalid(at, `within names ${owner}.${path}, which is an array, Map, subdocument or rollup. Name a plain value.`),
  withinTypesDiffer: (at: At, path: string, own: string, other: string, theirs: string): DereferenceError =>
    invalid(at, `within names ${show(path)}, of type ${own} here and ${theirs} on ${other}. Give both one type.`),
  overwritesWithin: (at: At, name: string): DereferenceError =>
    invalid(at, `${show(name)} would overwrite a path that within names. Use another path.`),

  unknownWithinPath: (at: At, owner: string, path: string, known: readonly string[]): DereferenceError =>
    error('UNKNOWN_PATH', at, `within names ${show(path)}, which ${owner} does not store. ${suggest(path, known)}`),
  unknownHolderPath: (at: At, name: string, known: readonly string[]): DereferenceError =>
    error(
      'UNKNOWN_PATH',
      at,
      `the schema has no path ${show(name)} beside the ref. Declare it. ${suggest(name, known)}`,
    ),
  unknownSourcePath: (at: At, source: string, path: string, known: readonly string[]): DereferenceError =>
    error('UNKNOWN_PATH', at, `${source} stores no path ${show(path)}. ${suggest(path, known)}`),
  virtualSourcePath: (at: At, source: string, path: string): DereferenceError =>
    error('UNKNOWN_PATH', at, `${source}.${path} is a virtual. Use { from, compute } with the paths that it reads.`),
  unknownModel: (at: At, ref: unknown): DereferenceError =>
    error('UNKNOWN_MODEL', at, `the source ${show(ref)} is not a model on this connection. Register it first.`),
  sourceLacksPlugin: (at: At, source: string): DereferenceError =>
    error(
      'PLUGIN_MISSING',
      at,
      `the source ${source} lacks the plugin, so its writes would leave stale copies. ` +
        `Add plugin(dereference) to its schema, or declare sync: 'worker'.`,
    ),
  holderLacksPlugin: (at: At): DereferenceError =>
    error(
      'PLUGIN_MISSING',
      at,
      `copies are declared, but this model lacks the plugin. Add it to the top-level schema.`,
    ),
  circle: (at: At, steps: readonly string[]): DereferenceError =>
    error(
      'CIRCULAR_COPY',
      at,
      `these values feed each other: ${steps.join(' <- ')}. Remove one, or make a copy among them a snapshot.`,
    ),
  endlessChain: (at: At, id: unknown): DereferenceError =>
    error(
      'CIRCULAR_COPY',
      at,
      `copies keep changing each other through ${show(id)}. Point a ref in the circle elsewhere.`,
    ),

  copyFailed: (at: At, source: string, id: unknown, step: 'compute' | 'casting', cause: unknown): DereferenceError =>
    error(
      'COPY_FAILED',
      at,
      `${step} failed for ${source} ${show(id)}: ${reasonOf(cause)} ` +
        `Correct that source, or ${step === 'compute' ? 'the function' : "the copy's type"}.`,
      cause,
    ),
  refFailed: (at: At, id: unknown, cause: unknown): DereferenceError =>
    error('COPY_FAILED', at, `the ref function failed for ${show(id)}: ${reasonOf(cause)}`, cause),
  asyncCompute: (): Error => new TypeError('it returned a promise, and must be synchronous'),
  writeRefused: (at: At, id: unknown, cause: unknown): DereferenceError =>
    error('COPY_FAILED', at, `the copies of ${show(id)} could not be written: ${reasonOf(cause)}`, cause),
  unaddressable: (): Error => new Error('the stored document does not have the shape of its schema'),
  notStored: (failure: DereferenceError): DereferenceError =>
    error(failure.code, failure, `${bodyOf(failure)} The write was not stored.`, failure.cause),
  notCommitted: (failure: DereferenceError): DereferenceError =>
    error(failure.code, failure, `${bodyOf(failure)} The write is not stored unless you commit.`, failure.cause),
  syncFailed: (model: string, cause: unknown): DereferenceError =>
    error(
      'SYNC_FAILED',
      { model },
      `the write itself was stored, but copies may be stale: ${reasonOf(cause)} ` +
        `Do not repeat the write; run repairCopies() or the worker.`,
      cause,
    ),
  commitNotSynced: (model: string, cause: unknown): DereferenceError =>
    error(
      'SYNC_FAILED',
      { model },
      `the transaction was committed, but copies may be stale: ${reasonOf(cause)} ` +
        `Do not repeat it; run repairCopies() or the worker.`,
      cause,
    ),

  noDeclarations: (model?: string): DereferenceError =>
    error(
      'NO_DECLARATIONS',
      { model },
      model
        ? `this model declares no copies and no rollups. Name the holder, which has the ref, or the parent.`
        : `No model on this connection declares a copy or a rollup. Register the models first.`,
    ),
  noReplicaSet: (): DereferenceError =>
    error(
      'NO_REPLICA_SET',
      {},
      `The worker follows change streams, which need a replica set, and this server is standalone. ` +
        `Start mongod with --replSet; one member is enough.`,
    ),
  foreignSource: (at: At, source: string): DereferenceError =>
    error('FOREIGN_SOURCE', at, `the worker cannot watch ${source}, which is on another client. Reach it by useDb().`),
  newerState: (found: unknown, known: number): DereferenceError =>
    error(
      'NEWER_STATE',
      {},
      `dereference_state has format version ${show(found)}, and this release reads version ${known}. ` +
        `It was left unchanged. Upgrade @mongoose-suite/dereference.`,
    ),
  workerStopped: (): DereferenceError =>
    error('WORKER_STOPPED', {}, `The worker stopped before it caught up. Start another.`),
};
