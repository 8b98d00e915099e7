import type { Document, Mongoose } from 'mongoose';
import type { AnyModel, Fields } from '../types';

interface DocumentInternals {
  $__: { populated?: Fields; parent?: object; wasPopulated?: { value: unknown } };
  $populated(path: string, ids: unknown, options?: object): { options: object } | undefined;
}

const internalsOf = (doc: object): DocumentInternals => doc as DocumentInternals;
const modelKeys = new WeakMap<Mongoose, symbol>();

/** Mongoose exports no name for this key, so it is read from a ref that was assigned a document. */
function modelKeyOf(base: Mongoose): symbol {
  let key = modelKeys.get(base);
  if (!key) {
    const schema = new base.Schema({ _id: Number, target: { type: Number, ref: 'Probe' } }, { id: false });
    const Probe = class extends base.Document {
      static modelName = 'Probe';
    } as unknown as new (fields: Fields, schema: object) => Document;
    const holder = new Probe({ _id: 1 }, schema).set('target', new Probe({ _id: 2 }, schema));
    key = Object.getOwnPropertySymbols(internalsOf(holder).$populated('target', true)!.options)[0]!;
    modelKeys.set(base, key);
  }
  return key;
}

/** Completes populate options to what a holder keeps, for casting what is assigned later and for refusing unsafe array writes. */
export function populatedMark(holderModel: AnyModel, target: AnyModel, options: Fields): object {
  const mark: Record<string | symbol, unknown> = options;
  mark.model = mark[modelKeyOf(holderModel.base)] = target;
  return mark;
}

/** Records that a path is populated from `ids`, as `populate()` does. */
export function markPopulated(holder: object, path: string, ids: unknown, mark: object): void {
  if (ids != null) (internalsOf(holder).$__.populated ??= {})[path] = { value: ids, options: mark };
}

/** Makes a loaded document stand for `id` in `root`, so that writes store the id and `parent()` gives the root. */
export function adopt(root: object, loaded: Document, id: unknown): void {
  const state = internalsOf(loaded).$__;
  state.parent = root;
  state.wasPopulated = { value: id };
}

/** Whether a document was put in its place by populating, and not by assignment. */
export function isAdopted(doc: Document): boolean {
  return internalsOf(doc).$__.parent !== undefined;
}

/** The id that a document in a ref stands for, which outlives a deselected `_id`. */
export function standsFor(doc: Document): unknown {
  return internalsOf(doc).$__.wasPopulated?.value ?? doc._id;
}

/** Without this, `Model.populate()` looks for ids that have no ref in the holder's own collection. */
export function withLocalModel(model: AnyModel, options: Fields): Fields {
  return { strictPopulate: false, ...options, _localModel: model };
}
