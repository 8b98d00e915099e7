import type { SchemaType } from 'mongoose';
import type { AnyModel } from '@mongoose-suite/core/types';
import { errors, type SoftDeleteError } from './errors';
import type { Options } from './options';

// Names such as `active` and `archived` are left out: many schemas have them for another purpose.
const FLAG_NAME = /^_?(is_?)?(soft_?)?(deleted?|removed|trashed)$/i;
const TIME_NAME = /^_?deleted_?(at|on|date)$/i;

function defaultOf(type: SchemaType): unknown {
  const given: unknown = (type.default as () => unknown)();
  try {
    return type.cast(typeof given === 'function' ? given() : given);
  } catch {
    // A default that reads its document says nothing of the form.
    return undefined;
  }
}

/** Whether a flag such as `active` would be read the wrong way round: it defaults to `true`, and `values` is not given. */
export function seemsInverted({ schema }: AnyModel, { fields: { flag }, stated }: Options): boolean {
  if (flag === false || stated === 'values' || !Object.hasOwn(schema.paths, flag)) return false;
  const type = schema.paths[flag]!;
  return type.instance === 'Boolean' && defaultOf(type) === true;
}

/** The warning for a schema that lacks the plugin's flag and has a path that marks deleted documents in other apps. */
export function findOtherForm({ schema, modelName }: AnyModel, options: Options): SoftDeleteError | undefined {
  const { flag, at } = options.fields;
  if (flag === false || options.stated !== 'nothing' || Object.hasOwn(schema.paths, flag)) return undefined;
  let time: string | undefined;
  for (const path in schema.paths) {
    const { instance } = schema.paths[path]!;
    if (instance === 'Boolean' && FLAG_NAME.test(path)) {
      return errors.otherForm({ model: modelName, path }, flag, `{ flag: '${path}' }`);
    }
    if (instance === 'Date' && (path === at || TIME_NAME.test(path))) time ??= path;
  }
  if (time === undefined) return undefined;
  const fields = time === 'deletedAt' ? '{ flag: false }' : `{ flag: false, at: '${time}' }`;
  return errors.otherForm({ model: modelName, path: time }, flag, fields);
}
