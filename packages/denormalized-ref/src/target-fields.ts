import { dataOf, isDocument } from '@mongoose-suite/core/adapter/documents';
import { isNestedObject } from '@mongoose-suite/core/adapter/output';
import type { DocumentClass } from '@mongoose-suite/core/populate/wrap-documents';
import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';

interface Properties {
  readonly all: ReadonlySet<string>;
  /** Those that are no stored path: virtuals, and fields that other plugins fill. */
  readonly computed: readonly string[];
}

const propertiesByPrototype = new WeakMap<object, Properties>();

const schemaOf = (object: object): DocumentClass['schema'] | undefined =>
  (object.constructor as Partial<DocumentClass>).schema;

function propertiesOf(doc: object): Properties {
  const prototype = Object.getPrototypeOf(doc) as object;
  let properties = propertiesByPrototype.get(prototype);
  if (!properties) {
    const all = new Set<string>();
    for (let at = prototype; schemaOf(at); at = Object.getPrototypeOf(at) as object) {
      for (const key of Object.keys(at)) if (Object.getOwnPropertyDescriptor(at, key)!.get) all.add(key);
    }
    const computed = [...all].filter((key) => !['real', 'nested'].includes(schemaOf(doc)!.pathType(key)));
    propertiesByPrototype.set(prototype, (properties = { all, computed }));
  }
  return properties;
}

/** Whether a value of the target's has fields, to be merged with a plain nested object of the copy. */
export function hasFields(value: unknown): value is object {
  return isPlainObject(value) || isDocument(value) || isNestedObject(value);
}

/** The fields that a target has, or an object in it. What the query left out is not among them. */
export function keysIn(source: object): string[] {
  const data = dataOf(source);
  const keys = Object.keys(data).filter((key) => data[key] !== undefined);
  return data === source ? keys : keys.concat(propertiesOf(source).computed);
}

/** One of `keysIn(source)`, with its getters applied. */
export function valueIn(source: object, key: string): unknown {
  const fields = isDocument(source) && !propertiesOf(source).all.has(key) ? dataOf(source) : (source as Fields);
  return fields[key];
}
