import type { Document } from 'mongoose';
import type { Fields } from '../types';

/** The method that `toObject` and `toJSON` both end in, for documents and subdocuments. */
export const OUTPUT_METHOD = '$toObject';

/** The method that notes a path's old value by its `toObject()`, to tell later whether it really changed. */
export const SNAPSHOT_METHOD = '$__saveInitialState';

type Transform = (doc: Document, output: Fields, options: Fields) => unknown;

interface OutputOptions extends Fields {
  _calledWithOptions?: Fields;
}

interface DocumentInternals {
  $__schema: { _defaultToObjectOptions(json: boolean): Fields | undefined };
}

/** One run of the output method on one document. */
export interface OutputCall {
  readonly json: boolean;
  /** Whether it is part of the output of a document above this one. */
  readonly isInner: boolean;
  /** The options that the user gave to the outermost call. */
  readonly given: Readonly<Fields>;
  /** What is in force where nothing was given: the options of the documents above, and the schema's. */
  readonly inherited: Readonly<Fields>;
  readonly defaults: Readonly<Fields>;
}

const NONE: OutputOptions = Object.freeze({});

const defaultsOf = (doc: Document, json: boolean): Fields =>
  (doc as unknown as DocumentInternals).$__schema._defaultToObjectOptions(json) ?? NONE;

/** Reads the output method's arguments. `JSON.stringify` passes a key where the options go. */
export function readOutputCall(doc: Document, [options, json]: readonly unknown[]): OutputCall {
  const inherited = typeof options === 'object' && options !== null ? (options as OutputOptions) : NONE;
  return {
    json: json === true,
    isInner: inherited._calledWithOptions !== undefined,
    given: inherited._calledWithOptions ?? inherited,
    inherited,
    defaults: defaultsOf(doc, json === true),
  };
}

const FOR_JSON = Symbol.for('mongoose-suite:for-json');

/**
 * `JSON.stringify(map)` hands its key on to each value's `toObject`, in place of options. For such a call this gives
 * arguments that still say so after another plugin has added to them; for any other, `undefined`.
 */
export function asJsonOfMapValue(args: unknown[]): unknown[] | undefined {
  const [options, json] = args;
  if (json === true || options == null) return undefined;
  if (typeof options === 'string') return [{ [FOR_JSON]: true }];
  return (options as { [FOR_JSON]?: true })[FOR_JSON] ? args : undefined;
}

const optionOf = ({ given, defaults, inherited }: OutputCall, name: string): unknown =>
  given[name] ?? defaults[name] ?? inherited[name];

/**
 * Whether a call wants ids in place of targets. Each write does: it passes `depopulate`, except that Mongoose 9 copies
 * the documents in an update with `flattenDecimals: false` and nothing else.
 */
export function wantsIds(call: OutputCall): boolean {
  const { given } = call;
  return (given.flattenDecimals === false && Object.keys(given).length === 1) || Boolean(optionOf(call, 'depopulate'));
}

/** Whether a call wants stored values only, with no loaded field beside them. */
export function wantsStoredOnly(call: OutputCall): boolean {
  return wantsIds(call) || Boolean(optionOf(call, 'schemaFieldsOnly'));
}

/** Whether `pull()` is describing a subdocument that it took out, and that has no `_id`, for the server to find. */
export function describesPulled(doc: Document, { given }: OutputCall): boolean {
  if (given.virtuals !== false || typeof given.transform !== 'function' || Object.keys(given).length > 2) return false;
  for (let at: Document | undefined = doc; at && '$isSubdocument' in at; at = (at as Document).$parent()) {
    if ((at as { __parentArray?: { __array: unknown[] } }).__parentArray?.__array.includes(at) === false) return true;
  }
  return false;
}

/** Runs the output method so that `add` gets the output before the document's transform does. */
export function runOutputWith(
  doc: Document,
  method: (this: Document, ...args: unknown[]) => unknown,
  { json, given, inherited, defaults }: OutputCall,
  add: (output: Fields) => void,
): unknown {
  const asked = given.transform ?? true;
  if (typeof (asked === true ? defaults.transform : asked) !== 'function') {
    const output = method.call(doc, inherited, json || undefined);
    if (output) add(output as Fields);
    return output;
  }
  // A transform that is given runs for the subdocuments too, in place of their own.
  const transform: Transform = (each, output, options) => {
    if (each === doc) add(output);
    const own = asked === true ? defaultsOf(each, options.json === true).transform : asked;
    return typeof own === 'function' ? (own as Transform)(each, output, options) : undefined;
  };
  return method.call(doc, { ...inherited, _calledWithOptions: { ...given, transform } }, json || undefined);
}

/** Whether a value is the object that a document hands out for a plain nested path. */
export function isNestedObject(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) === Object.prototype) return false;
  return (value as { $__isNested?: boolean }).$__isNested === true;
}

/** The document's own data behind a nested object that it handed out. */
export const dataOfNested = (nested: Fields): unknown => (nested as { $__get(): unknown }).$__get();

/** `$clone()` copies the nested objects that were handed out as dead plain objects. This has them made anew. */
export function forgetNestedObjects(clone: Document): void {
  (clone as unknown as { $__: { getters?: object | undefined } }).$__.getters = undefined;
}
