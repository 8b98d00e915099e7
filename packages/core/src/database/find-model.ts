import type { Connection } from 'mongoose';
import { parentConnectionOf } from '../adapter/connections';
import type { AnyModel } from '../types';

/** Whether a value is a compiled model, and not a `ref` function. */
export function isModel(value: unknown): value is AnyModel {
  return typeof value === 'function' && typeof (value as Partial<AnyModel>).modelName === 'string' && 'schema' in value;
}

/** The model that a ref names, found as `populate()` finds it: on the connection, then on its `useDb()` parents. */
export function findModel(connection: Connection, ref: unknown): AnyModel | undefined {
  if (isModel(ref)) return ref;
  if (typeof ref !== 'string') return undefined;
  for (let at: Connection | undefined = connection; at; at = parentConnectionOf(at)) {
    if (Object.hasOwn(at.models, ref)) return at.models[ref];
  }
  return undefined;
}
