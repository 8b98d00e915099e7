import type { Document } from 'mongoose';
import { methodOf } from '../adapter/document-members';
import { isDocument } from '../adapter/documents';
import { asJsonOfMapValue, OUTPUT_METHOD, readOutputCall, runOutputWith } from '../adapter/output';
import { describesPulled, SNAPSHOT_METHOD, wantsStoredOnly, type OutputCall } from '../adapter/output';
import type { AnySchema, Fields } from '../types';
import { isMap, isPlainObject, setOwn } from '../values/kinds';
import { copyData } from '../values/copy-data';
import { entryOf } from '../values/groups';
import { objectAt } from './plain-data';
import type { Around, Method } from './wrap-documents';

/** How loaded values are to be written out. */
export interface Format {
  readonly json: boolean;
  /** For the target's own `toJSON` or `toObject`. */
  readonly options: Readonly<Fields>;
}

/** What a plugin has loaded onto documents, as far as their output goes. */
export interface Presenter {
  hasLoaded(doc: Document): boolean;
  /** Whether a subdocument's own `toObject()` shows loaded values. Its `toJSON()` always does. */
  readonly showsInSubdocuments: boolean;
  /** Adds the loaded values under the path `within` to a document's output. */
  show(doc: Document, output: Fields, format: Format, within: readonly string[]): void;
}

const PASSED_DOWN = new Set(['flattenMaps', 'flattenObjectIds', 'flattenDecimals', 'flattenUUIDs', 'versionKey']);

/** A Map, and mostly a user's own `toJSON` method, make JSON with `toObject()`. The target's JSON rules still hold. */
let jsonCallsRunning = 0;
let topDocumentsRunning = 0;
let snapshotsRunning = 0;
const beingShown: Document[] = [];

function formatOf({ given, defaults, inherited }: OutputCall, json: boolean): Format {
  const options = { ...given };
  // A function is meant for the holder. In the target it would replace the transform that hides its secrets.
  if (typeof options.transform === 'function') delete options.transform;
  for (const outer of [inherited, defaults]) {
    for (const name in outer) if (PASSED_DOWN.has(name)) options[name] ??= outer[name];
  }
  return { json, options };
}

/** A loaded value as fresh plain data. Each document in it is written by its own `toJSON` or `toObject`. */
export function outputOf(value: unknown, format: Format): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const { json, options } = format;
  if (isDocument(value)) return json ? value.toJSON({ ...options }) : methodOf(value, 'toObject')({ ...options });
  if (Array.isArray(value)) return Array.from(value, (element) => outputOf(element, format));
  if (isMap(value) && !(options.flattenMaps ?? json)) {
    return new Map(Array.from(value, ([key, inner]) => [key, outputOf(inner, format)]));
  }
  if (!isMap(value) && !isPlainObject(value)) {
    return options.flattenObjectIds && 'toHexString' in value ? String(value) : value;
  }
  const output: Fields = {};
  for (const [key, inner] of isMap(value) ? value : Object.entries(value)) setOwn(output, key, outputOf(inner, format));
  return output;
}

function runOutput(presenter: Presenter, doc: Document, inner: Method, args: unknown[]): unknown {
  // Assigned documents can form a circle. One met again shows its stored values only.
  if (!presenter.hasLoaded(doc) || snapshotsRunning > 0 || beingShown.includes(doc)) return inner.apply(doc, args);
  const call = readOutputCall(doc, args);
  const json = call.json || jsonCallsRunning > 0;
  const isOfTop = !('$isSubdocument' in doc) || (call.isInner && topDocumentsRunning > 0);
  if (!(json || isOfTop || presenter.showsInSubdocuments) || wantsStoredOnly(call) || describesPulled(doc, call))
    return inner.apply(doc, args);
  const format = formatOf(call, json);
  return runOutputWith(doc, inner, call, (output) => {
    beingShown.push(doc);
    try {
      presenter.show(doc, output, format, []);
    } finally {
      beingShown.pop();
    }
  });
}

function asJson(action: () => unknown): unknown {
  jsonCallsRunning++;
  try {
    return action();
  } finally {
    jsonCallsRunning--;
  }
}

/** The methods through which loaded values reach a document's output. They never enter its data. */
export function outputMethods(presenter: Presenter, schema: AnySchema): Record<string, Around> {
  const output: Around = (doc, inner, args) => {
    const step = '$isSubdocument' in doc ? 0 : 1;
    topDocumentsRunning += step;
    try {
      const ofMap = asJsonOfMapValue(args);
      if (ofMap) return asJson(() => runOutput(presenter, doc, inner, ofMap));
      return runOutput(presenter, doc, inner, args);
    } finally {
      topDocumentsRunning -= step;
    }
  };
  const toJSON: Around = (doc, inner, args) => asJson(() => inner.apply(doc, args));
  const snapshot: Around = (doc, inner, args) => {
    snapshotsRunning++;
    try {
      return inner.apply(doc, args);
    } finally {
      snapshotsRunning--;
    }
  };
  return {
    [OUTPUT_METHOD]: output,
    [SNAPSHOT_METHOD]: snapshot,
    ...(Object.hasOwn(schema.methods as object, 'toJSON') && { toJSON }),
  };
}

const presentedBy = new WeakMap<Presenter, WeakSet<object>>();

/** Makes the plain nested objects along `keys` show loaded values in their own JSON, which bypasses the document. */
export function showInNestedJson(presenter: Presenter, doc: Document, keys: readonly string[]): void {
  const presented = entryOf(presentedBy, presenter, () => new WeakSet());
  let nested = doc as unknown as Fields;
  keys.forEach((key, index) => {
    nested = nested[key] as Fields;
    if (presented.has(nested)) return;
    presented.add(nested);
    const within = keys.slice(0, index + 1);
    const inner = nested.toJSON as (this: unknown) => unknown;
    function toJSON(this: unknown): unknown {
      const stored = inner.call(this);
      if (!presenter.hasLoaded(doc)) return stored;
      const output: Fields = {};
      const shown = Object.assign(objectAt(output, within), copyData(stored));
      presenter.show(doc, output, { json: true, options: {} }, within);
      return Object.keys(shown).length > 0 ? shown : stored;
    }
    Object.defineProperty(nested, 'toJSON', { value: toJSON, configurable: true });
  });
}
