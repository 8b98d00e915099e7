import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { isNestedObject } from '@mongoose-suite/core/adapter/output';
import { isArrayPosition } from '@mongoose-suite/core/schema/schema-paths';
import { variantOf } from '@mongoose-suite/core/schema/variants';
import type { Fields } from '@mongoose-suite/core/types';
import { isMap, isObject, setOwn } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Declaration } from './declarations';
import { outlineOf, type InputNode } from './outline';

/** A declared field that the user's input names. */
export interface Mention {
  readonly declaration: Declaration;
  readonly value: unknown;
  /** The field's path from where the input applies. */
  readonly keys: readonly string[];
  /** What the path has beyond the field, as in `user.name`. */
  readonly beyond: readonly string[];
  /** Whether the input changes a document that exists, and does not make a new subdocument. */
  readonly isInPlace: boolean;
  /** What the same input gives for a field beside this one. */
  sibling(key: string): unknown;
}

/** What to put in the id's field; `undefined` to leave that as the input has it. */
export type Replace = (mention: Mention) => { readonly ids: unknown } | undefined;

/** With no value to tell discriminators apart, a key counts as declared unless one of them stores it. */
function inAnyVariant({ variants }: InputNode & { kind: 'document' }, key: string): InputNode | undefined {
  const nodes = variants.flatMap(({ schema }) => outlineOf(schema).top.keys.get(key) ?? []);
  if (nodes[0]?.kind === 'field' && variants.some(({ schema }) => schema.pathType(key) === 'real')) return undefined;
  const keys = nodes.flatMap((node) => (node.kind === 'object' ? [...node.keys] : []));
  return nodes.length > 1 && keys.length > 0 ? { kind: 'object', keys: new Map(keys) } : nodes[0];
}

function step(node: InputNode, key: string, data: unknown): InputNode | undefined {
  switch (node.kind) {
    case 'object':
      return node.keys.get(key);
    case 'array':
      return isArrayPosition(key) ? node.inner : step(node.inner, key, undefined);
    case 'map':
      return node.inner;
    case 'document':
      if (!isObject(data)) return inAnyVariant(node, key);
      return outlineOf(variantOf(node.variants, data)!.schema).top.keys.get(key);
    case 'field':
      return undefined;
  }
}

/**
 * Gives `input` without the declared fields that it names at any depth, as a copy if there are any.
 * Keys may be dotted, and update operators are looked through. `stored` is what the input changes, if that exists.
 */
export function rewriteInput(
  node: InputNode,
  input: unknown,
  replace: Replace,
  stored?: unknown,
  outer: readonly string[] = [],
): unknown {
  if (!isObject(input) || isDocument(input) || isNestedObject(input)) return input;
  if (Array.isArray(input)) {
    const inner = node.kind === 'array' ? node.inner : node;
    const elements = Array.from(input, (each, at) =>
      rewriteInput(inner, each, replace, undefined, [...outer, `${at}`]),
    );
    return elements.some((each, at) => each !== input[at]) ? elements : input;
  }
  if (isMap(input)) {
    const object = Object.fromEntries(input);
    const rewritten = rewriteInput(node, object, replace, undefined, outer) as Fields;
    return rewritten === object ? input : new Map(Object.entries(rewritten));
  }
  // Mongoose takes a lone value for an array of one.
  if (node.kind === 'array') return rewriteInput(node.inner, input, replace, undefined, outer);
  return rewriteObject(node, input, replace, stored, outer);
}

function rewriteObject(
  node: InputNode,
  input: Fields,
  replace: Replace,
  stored: unknown,
  outer: readonly string[],
): Fields {
  let copy: Fields | undefined;
  for (const key of Object.keys(input)) {
    const keys = key.split('.');
    let at: InputNode | undefined = node;
    let data = stored;
    let used = key.startsWith('$') ? keys.length : 0;
    for (; at && at.kind !== 'field' && used < keys.length; used++) {
      at = step(at, keys[used]!, data ?? (used === 0 && outer.length > 0 ? input : undefined));
      if (at?.kind !== 'field')
        data = readPath(data, [keys[used]!]) ?? (at?.kind === 'object' && data ? {} : undefined);
    }
    if (!at) continue;
    const value = input[key];
    if (at.kind !== 'field') {
      const rewritten = rewriteInput(at, value, replace, at.kind === 'object' ? data : undefined, [...outer, ...keys]);
      if (rewritten !== value) setOwn((copy ??= { ...input }), key, rewritten);
      continue;
    }
    const beside = (name: string): string => [...keys.slice(0, used - 1), name].join('.');
    const replacement = replace({
      declaration: at.declaration,
      value,
      keys: [...outer, ...keys.slice(0, used)],
      beyond: keys.slice(used),
      isInPlace: data !== undefined,
      sibling: (name) => readPath(input, [beside(name)]),
    });
    delete (copy ??= { ...input })[key];
    if (replacement) setOwn(copy, beside(at.declaration.idKey), replacement.ids);
  }
  return copy ?? input;
}
