import { routeNestedAssignments } from '@mongoose-suite/core/adapter/nested-objects';
import { baseOf } from '@mongoose-suite/core/schema/base-model';
import type { DocumentClass } from '@mongoose-suite/core/populate/wrap-documents';
import type { SchemaSummary } from '@mongoose-suite/core/schema/summary';
import { definePopulator } from '@mongoose-suite/core/populate/intercept';
import type { AnyModel } from '@mongoose-suite/core/types';
import { defineAccessors } from './accessors';
import { handlerOf } from './path-handler';
import { checkName } from './declarations';
import { wrapDocuments } from './document-methods';
import { createError } from './errors';
import { guardWrites } from './guard-writes';
import { readOutline, type Outline } from './outline';

const declaring = new WeakSet<object>();

const interceptPopulate = definePopulator({
  error: createError,
  handlerOf: (model, request) => (declaring.has(model.schema) ? handlerOf(model, request) : undefined),
});

/** The checked outlines of a model and of the subdocument classes that lead to a declaration. */
function outlinesIn(model: AnyModel): Map<DocumentClass, Outline> {
  const outlines = new Map<DocumentClass, Outline>();
  function add(of: DocumentClass, prefix: string): void {
    if (outlines.has(of)) return;
    const outline = readOutline(of.schema, model.modelName, prefix);
    if (outline.top.keys.size === 0) return;
    outlines.set(of, outline);
    for (const declaration of outline.declarations) {
      const at = { model: model.modelName, path: prefix + declaration.field.path };
      checkName(declaration, outline.declarations, { model, of, at });
    }
    for (const { path, containers, variants } of outline.branches) {
      const inside = containers.map((container) => (container === 'map' ? '$*.' : '')).join('');
      for (const variant of variants) add(variant, `${prefix}${path}.${inside}`);
    }
  }
  add(model, '');
  return outlines;
}

/** Gives a compiled model its fields. One that declares none keeps Mongoose's own queries and documents. */
export function attachTo(model: AnyModel, summary: SchemaSummary): void {
  if (!summary.options.includes('populateField')) return;
  const outlines = outlinesIn(model);
  if (outlines.size === 0) return;
  declaring.add(model.schema);
  for (const [of, { declarations }] of outlines) {
    wrapDocuments(of);
    defineAccessors(of, declarations);
    for (const { field } of declarations) routeNestedAssignments(of.prototype, field.keys);
  }
  interceptPopulate(model);
  guardWrites(model);
  if (baseOf(model) !== model) guardWrites(baseOf(model));
}
