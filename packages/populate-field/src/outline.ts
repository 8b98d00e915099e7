import type { DocumentClass } from '@mongoose-suite/core/populate/wrap-documents';
import { fieldsOf, type Field } from '@mongoose-suite/core/schema/fields';
import { searchSchema } from '@mongoose-suite/core/schema/search';
import type { AnySchema } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { declarationOf, isDeclared, type Declaration } from './declarations';

/** What lies at one key of a value that is given to `set()` or to an update. Only ways to a declaration have one. */
export type InputNode =
  | { readonly kind: 'field'; readonly declaration: Declaration }
  | { readonly kind: 'object'; readonly keys: Map<string, InputNode> }
  | { readonly kind: 'array' | 'map'; readonly inner: InputNode }
  | { readonly kind: 'document'; readonly variants: readonly DocumentClass[] };

/** What the plugin needs to know of one schema. */
export interface Outline {
  readonly declarations: readonly Declaration[];
  /** The fields whose subdocuments have a declaration, at any depth. */
  readonly branches: readonly Field[];
  readonly top: InputNode & { kind: 'object' };
}

const outlines = new WeakMap<AnySchema, Outline>();

function put(top: Outline['top'], keys: readonly string[], node: InputNode): void {
  let object = top;
  for (const key of keys.slice(0, -1)) {
    object = entryOf(object.keys, key, (): InputNode => ({ kind: 'object', keys: new Map() })) as Outline['top'];
  }
  object.keys.set(keys.at(-1)!, node);
}

const leadsOn = ({ variants }: Field): boolean =>
  variants.some(({ schema }) => searchSchema(schema, isDeclared).paths.length > 0);

/** Reads a schema as it stands now. `model` and `prefix` go into errors. */
export function readOutline(schema: AnySchema, model?: string, prefix = ''): Outline {
  const fields = fieldsOf(schema);
  const declarations = fields
    .filter(isDeclared)
    .map((field) => declarationOf(field, { model, path: prefix + field.path }));
  const outline: Outline = { declarations, branches: fields.filter(leadsOn), top: { kind: 'object', keys: new Map() } };
  for (const { keys, containers, variants } of outline.branches) {
    const node = containers.reduceRight<InputNode>((inner, kind) => ({ kind, inner }), { kind: 'document', variants });
    put(outline.top, keys, node);
  }
  for (const declaration of declarations) put(outline.top, declaration.keys, { kind: 'field', declaration });
  outlines.set(schema, outline);
  return outline;
}

/** The outline that a schema had when its model was compiled. */
export function outlineOf(schema: AnySchema): Outline {
  return outlines.get(schema) ?? readOutline(schema);
}

export function outlineOfDocument(doc: object): Outline {
  return outlineOf((doc.constructor as unknown as DocumentClass).schema);
}
