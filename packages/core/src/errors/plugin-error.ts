import { types } from 'node:util';

/** What an error is about, and what led to it. */
export interface ErrorContext {
  readonly model?: string | undefined;
  readonly path?: string | undefined;
  readonly cause?: unknown;
}

/** The base of each package's error class. */
export abstract class PluginError<Code extends string> extends Error {
  /** Stable across releases, unlike the message. */
  readonly code: Code;
  /** The name of the model at fault, where there is one. */
  readonly model: string | undefined;
  /** The path at fault, where there is one. */
  readonly path: string | undefined;

  constructor(code: Code, message: string, { model, path, cause }: ErrorContext = {}) {
    const subject = [model, path].filter(Boolean).join('.');
    super(subject ? `${subject}: ${message}` : message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.model = model;
    this.path = path;
  }
}

// An error may come from another copy of its package than the one whose class the app tests it against.
Object.defineProperty(PluginError, Symbol.hasInstance, {
  value(this: new (code: string, message: string) => Error, value: unknown): boolean {
    if (Function.prototype[Symbol.hasInstance].call(this, value)) return true;
    const isPackageClass = Object.getPrototypeOf(this) === PluginError;
    return isPackageClass && types.isNativeError(value) && 'model' in value && value.name === new this('', '').name;
  },
});
