import { PluginError } from '@mongoose-suite/core/errors/plugin-error';
import { show } from '@mongoose-suite/core/errors/wording';

export type TypedErrorCode = 'INVALID_TARGET' | 'INVALID_OPTIONS';

/** Every error that this package raises. `code` is stable across releases. */
export class TypedError extends PluginError<TypedErrorCode> {
  override readonly name = 'TypedError';
}

const TARGETS = {
  ref: 'a model, its name or a function that returns it. Write ref(() => Model) for one that is defined later',
  rollup: 'a model or its name. Give the name of one that is defined later',
};

/**
 * Checks what the compiler cannot see: JavaScript callers, and a model that is still `undefined` because two files
 * import each other. Mongoose would take that for a field with no ref.
 */
export function checkArguments(call: keyof typeof TARGETS, target: unknown, ...optionSets: unknown[]): void {
  const isFunction = typeof target === 'function' && (call === 'ref' || 'modelName' in target);
  if (!isFunction && (typeof target !== 'string' || target === '')) {
    const fix = `It takes ${TARGETS[call]}, or in a file that imports this one.`;
    throw new TypedError('INVALID_TARGET', `${call}() was given ${show(target)}. ${fix}`);
  }
  for (const options of optionSets) {
    if (options === undefined || (typeof options === 'object' && options !== null && !Array.isArray(options))) continue;
    throw new TypedError('INVALID_OPTIONS', `${call}() was given ${show(options)} as options. Give an object.`);
  }
}
