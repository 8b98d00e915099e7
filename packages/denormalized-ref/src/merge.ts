import { dataOf } from '@mongoose-suite/core/adapter/documents';
import { objectAt } from '@mongoose-suite/core/populate/plain-data';
import { startsWith } from '@mongoose-suite/core/populate/follow-path';
import { outputOf, type Format, type Presenter } from '@mongoose-suite/core/populate/output';
import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject, setOwn } from '@mongoose-suite/core/values/kinds';
import { extensionsOf, hasExtensions, STORED, type Extension } from './extensions';
import { takesTarget, type Shape } from './shape';

export interface MergeRules {
  readonly prefersTarget: boolean;
  readonly edits?: Extension['edits'];
  put(into: Fields, key: string, value: unknown): void;
}

const ownValue = (object: Fields, key: string): unknown => (Object.hasOwn(object, key) ? object[key] : undefined);

/** Adds a target's `fields` to plain data. `stored` decides, since a transform or `minimize` may have been at `into`. */
export function merge(
  into: Fields,
  stored: Fields,
  fields: Fields,
  shape: Shape,
  rules: MergeRules,
  prefix = '',
): void {
  for (const key of Object.keys(fields)) {
    const value = fields[key];
    const own = ownValue(stored, key);
    const inner = shape.nested.get(key);
    if (inner && isPlainObject(value) && isPlainObject(own)) {
      merge(objectAt(into, [key]), own, value, inner, rules, `${prefix}${key}.`);
    } else if (value !== undefined && takesTarget(shape, key, own, rules.prefersTarget)) {
      const isCopysVirtual = own === undefined && !shape.declared.has(key) && ownValue(into, key) !== undefined;
      const shown = rules.edits?.has(prefix + key) ? rules.edits.get(prefix + key) : value;
      if (shown !== STORED && !isCopysVirtual) rules.put(into, key, shown);
    }
  }
}

/** The target's own output is the source, so what its transform removes never shows. */
function mergeOutput(into: Fields, extension: Extension, format: Format): void {
  const { owner, stored, target, shape, prefersTarget, keys } = extension;
  const fields = outputOf(target, format);
  const edits =
    extension.edits && new Map(Array.from(extension.edits, ([path, edit]) => [path, outputOf(edit, format)]));
  const data = keys.length === 0 ? dataOf(owner) : ((stored ?? {}) as Fields);
  if (isPlainObject(fields)) merge(into, data, fields, shape, { prefersTarget, edits, put: setOwn });
}

/** The JSON of a made object. */
export function outputOfCopy(extension: Extension): Fields {
  const format = { json: true, options: {} };
  const output = outputOf(extension.stored ?? {}, format) as Fields;
  mergeOutput(output, extension, format);
  return output;
}

export const presenter: Presenter = {
  hasLoaded: hasExtensions,
  showsInSubdocuments: false,
  show(doc, output, format, within) {
    for (const extension of extensionsOf(doc)) {
      const { keys, target } = extension;
      const isInView = startsWith(keys, within) || startsWith(within, keys);
      if (target && isInView) mergeOutput(objectAt(output, keys), extension, format);
    }
  },
};
