import { fieldsOf, type Field } from '@mongoose-suite/core/schema/fields';
import { hasDynamicRef, hasRef } from '@mongoose-suite/core/schema/refs';
import type { Fields } from '@mongoose-suite/core/types';
import { isObject, isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readDepth } from './depth';
import { errors, warn, type Subject } from './errors';
import type { Ref } from './ref-paths';

/** Populate options for one path, with no key that is `undefined`. */
export interface FieldOptions extends Readonly<Fields> {
  readonly options?: Readonly<Fields>;
  readonly maxDepth?: number;
  readonly perModel?: Readonly<Record<string, FieldOptions | false>>;
}

const TARGET_KEYS = ['select', 'match', 'populate', 'transform', 'options', 'retainNullValues', 'maxDepth'];
const PLAIN_KEYS = [...TARGET_KEYS, 'model', 'connection', 'perModel', 'strictPopulate', 'ordered', 'ref', 'refPath'];
const PER_HOLDER_KEYS = ['limit', 'skip', 'perDocumentLimit', 'sort', 'clone', 'justOne', 'getters', 'skipInvalidIds'];
const KEYS = [...PLAIN_KEYS, ...PER_HOLDER_KEYS, 'path', 'localField', 'foreignField', 'forceRepopulate', 'prefer'];

/** Whether options ask for what only Mongoose's own `populate()` does: another path, or another shape than the field's. */
export function needsMongoose({ path, justOne }: FieldOptions, { containers }: Field): boolean {
  return path != null || (justOne != null && justOne === (containers.at(-1) === 'array'));
}

/** The first option that counts or compares within a holder, and so has no meaning for one of its models alone. */
function perHolderOption(options: FieldOptions): string | undefined {
  if (options.match != null && !isPlainObject(options.match)) return 'match';
  const inner = Object.keys(options.options ?? {}).filter((key) => options.options![key] != null);
  return (
    Object.keys(options).find((key) => !PLAIN_KEYS.includes(key)) ??
    inner.find((key) => PER_HOLDER_KEYS.includes(key) || key === 'retainNullValues' || key === 'transform')
  );
}

/** `over` on top of `under`, key by key, and so inside `options` too. */
export function mergeOptions(under: FieldOptions, over: FieldOptions): FieldOptions {
  return { ...under, ...over, options: { ...under.options, ...over.options } };
}

/** The keys that have a value, with a `maxDepth` inside `options` brought out. */
export function normalize(given: Readonly<Fields>, at: Subject): FieldOptions {
  const { maxDepth: outer, options: inner, ...rest } = given;
  const { maxDepth: innerDepth, ...options } = isObject(inner) ? inner : ({} as Fields);
  const entries = Object.entries({ ...rest, maxDepth: readDepth(outer ?? innerDepth, at) });
  return { ...Object.fromEntries(entries.filter(([, value]) => value != null)), options };
}

function checkValues({ select, match, transform, options }: Readonly<Fields>, at: Subject): void {
  if (select && typeof select !== 'string' && !isObject(select)) {
    throw errors.badFieldOption(at, 'select', select, "a string such as 'name', an array or an object");
  }
  if (match != null && !isObject(match) && typeof match !== 'function') {
    warn(errors.badFieldOption(at, 'match', match, 'a filter or a function that returns one'));
  }
  if (transform != null && typeof transform !== 'function') {
    warn(errors.badFieldOption(at, 'transform', transform, 'a function'));
  }
  if (options != null && !isObject(options)) warn(errors.badFieldOption(at, 'options', options, 'an object'));
}

function readPerModel(own: FieldOptions, given: unknown, ref: Ref, at: Subject): FieldOptions['perModel'] {
  if (!isPlainObject(given)) throw errors.badFieldOption(at, 'perModel', given, 'an object by model name');
  if (ref.kind === 'virtual') throw errors.perModelUnsupported(at, 'a virtual');
  if (ref.kind === 'subdocuments') throw errors.perModelUnsupported(at, 'a subdocument that has a ref of its own');
  if (own.model != null) throw errors.perModelUnsupported(at, 'the option model');
  if (ref.kind !== 'copies' && !hasDynamicRef(ref.schemaPath.field))
    throw errors.perModelUnsupported(at, 'a fixed ref');
  const entries = Object.entries(given).map(([name, entry]): [string, FieldOptions | false] => {
    if (typeof entry === 'boolean') return [name, entry && {}];
    if (!isPlainObject(entry)) throw errors.badFieldOption(at, `perModel.${name}`, entry, 'options, or false');
    const unknown = Object.keys(entry).find((key) => !TARGET_KEYS.includes(key));
    if (unknown !== undefined) throw errors.unknownFieldOption(at, unknown, TARGET_KEYS);
    checkValues(entry, at);
    return [name, normalize(entry, at)];
  });
  const unusual = [own, ...entries.map(([, entry]) => entry || {})].map(perHolderOption).find(Boolean);
  if (unusual && ref.kind === 'ids') throw errors.perModelUnsupported(at, `this ${unusual} option`);
  return Object.fromEntries(entries);
}

function hasTarget({ kind, schemaPath: { field } }: Ref, options: FieldOptions): boolean {
  if (hasRef(field) || options.model != null || options.path != null) return true;
  const idHasRef = field.variants.some(({ schema }) => fieldsOf(schema).some((id) => id.path === '_id' && hasRef(id)));
  return kind === 'copies' && (idHasRef || options.ref != null);
}

/** What a field's truthy `autopopulate`, or its function's result, asks for. */
export function readFieldOptions(given: unknown, ref: Ref, model: string): FieldOptions {
  const at = { model, path: ref.schemaPath.path };
  if (Array.isArray(given)) warn(errors.badFieldOption(at, 'value', given, 'true, or options such as { select }'));
  const { perModel, ...fields } = isObject(given) && !Array.isArray(given) ? given : ({} as Fields);
  for (const key of Object.keys(fields).filter((name) => !KEYS.includes(name))) {
    warn(errors.unknownFieldOption(at, key, KEYS));
    delete fields[key];
  }
  if (fields.path === ref.path || fields.path === ref.schemaPath.path) delete fields.path;
  checkValues(fields, at);
  const options = normalize(fields, at);
  if (!hasTarget(ref, options)) warn(errors.noRef(at));
  return perModel == null ? options : { ...options, perModel: readPerModel(options, perModel, ref, at) };
}
