import type { Document, Mongoose, Types } from 'mongoose';
import type { AnyModel, Fields } from '../types';
import { dataOf } from './documents';

interface DocumentInternals {
  $__: { populated?: Record<string, PopulatedMark | undefined>; parent?: object; wasPopulated?: { value: unknown } };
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

/** What Mongoose keeps for a populated path: the ids that `populated()` gives, and the options of the load. */
export interface PopulatedMark {
  readonly value: unknown;
  readonly options: object;
}

/** Adds the target model to a mark's options, where Mongoose looks for it to cast what is assigned later. */
export function withTargetModel<Options extends object>(
  options: Options,
  target: AnyModel,
): Options & { model: AnyModel } {
  return Object.assign(options, { model: target, [modelKeyOf(target.base)]: target });
}

/** A document's marks, by path. A spread of a document has them too. */
export function marksOf(doc: object): Record<string, PopulatedMark | undefined> | undefined {
  return (doc as Partial<DocumentInternals>).$__?.populated;
}

/** The model that Mongoose last populated a path from. */
export function targetModelIn(doc: Document, path: string): AnyModel | undefined {
  const options = marksOf(doc)?.[path]?.options;
  return options && (Reflect.get(options, modelKeyOf((doc.constructor as AnyModel).base)) as AnyModel | undefined);
}

export function setMark(holder: object, path: string, mark: PopulatedMark): void {
  (internalsOf(holder).$__.populated ??= {})[path] = mark;
}

const isSameObjectId = (a: unknown, b: unknown): boolean =>
  (a as { _bsontype?: string } | undefined)?._bsontype === 'ObjectId' &&
  (b as { _bsontype?: string } | undefined)?._bsontype === 'ObjectId' &&
  (a as Types.ObjectId).equals(b as Types.ObjectId);

/**
 * Makes a loaded document stand for `id` in `root`, so that writes store the id and `parent()` gives the root.
 * It returns an equal id for the holder to keep, so that all holders of one target share one ObjectId.
 */
export function adopt(root: object, loaded: Document, id: unknown): unknown {
  const state = internalsOf(loaded).$__;
  state.parent = root;
  const known = state.wasPopulated?.value;
  if (known === id || isSameObjectId(known, id)) return known;
  state.wasPopulated = { value: id };
  return id;
}

/** The id that a document in a ref stands for, which outlives a deselected `_id`. */
export function standsFor(doc: Document): unknown {
  return internalsOf(doc).$__.wasPopulated?.value ?? dataOf(doc)._id;
}

/** Without this, `Model.populate()` looks for ids that have no ref in the holder's own collection. */
export function withLocalModel(model: AnyModel, options: Fields): Fields {
  return { strictPopulate: false, ...options, _localModel: model };
}
