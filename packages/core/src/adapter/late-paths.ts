import type { Document } from 'mongoose';
import type { AnyModel, AnySchema } from '../types';

interface DocumentInternals {
  $__setSchema(schema: AnySchema): void;
}

function accessorOf(model: AnyModel, path: string): PropertyDescriptor {
  const [key] = path.split('.');
  if (key === path) {
    return {
      enumerable: true,
      configurable: true,
      get(this: Document): unknown {
        return this.get(path);
      },
      set(this: Document, value: unknown) {
        this.$set(path, value);
      },
    };
  }
  const scratch = Object.create(model.prototype as object) as DocumentInternals;
  scratch.$__setSchema(model.schema);
  return Object.getOwnPropertyDescriptor(scratch, key!)!;
}

/**
 * Gives a model's documents the property for a path that its schema gained after compiling.
 * Unlike `recompileSchema()`, it leaves the other properties alone and does not declare discriminators again.
 */
export function exposeLatePath(model: AnyModel, path: string): void {
  Object.defineProperty(model.prototype, path.split('.')[0]!, accessorOf(model, path));
}
