import type { Document } from 'mongoose';
import type { AnyModel, AnySchema } from '../types';
import { entryOf } from '../values/groups';
import { methodOf } from './document-members';

interface DocumentInternals {
  $__setSchema(schema: AnySchema): void;
}

/** Models share them, since a plugin gives the same few paths to each. */
const plainAccessors = new Map<string, PropertyDescriptor>();

function plainAccessorOf(path: string): PropertyDescriptor {
  return {
    enumerable: true,
    configurable: true,
    get(this: Document): unknown {
      return methodOf(this, 'get')(path);
    },
    set(this: Document, value: unknown) {
      this.$set(path, value);
    },
  };
}

function nestedAccessorOf(model: AnyModel, key: string): PropertyDescriptor {
  const scratch = Object.create(model.prototype as object) as DocumentInternals;
  scratch.$__setSchema(model.schema);
  return Object.getOwnPropertyDescriptor(scratch, key)!;
}

/**
 * Gives a model's documents the property for a path that its schema gained after compiling.
 * Unlike `recompileSchema()`, it leaves the other properties alone and does not declare discriminators again.
 */
export function exposeLatePath(model: AnyModel, path: string): void {
  const key = path.includes('.') ? path.slice(0, path.indexOf('.')) : path;
  const accessor = key === path ? entryOf(plainAccessors, path, plainAccessorOf) : nestedAccessorOf(model, key);
  Object.defineProperty(model.prototype, key, accessor);
}
