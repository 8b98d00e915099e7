import { unknownPluginOptions } from '@mongoose-suite/core/errors/wording';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { types } from 'node:util';
import { isDepth } from './depth';
import { errors, warn, type Subject } from './errors';

export const QUERIES = ['find', 'findOne', 'findOneAndUpdate', 'findOneAndDelete', 'findOneAndReplace'];
const DEFAULT_FUNCTIONS = [...QUERIES, 'save'];
const FUNCTIONS = [...DEFAULT_FUNCTIONS, 'insertMany'];
const KEYS = ['functions', 'maxDepth', 'enabled', 'respectProjection', 'shareReads'];

/** The plugin's options, checked and complete. */
export interface Options {
  readonly functions: ReadonlySet<string>;
  readonly maxDepth: number | undefined;
  readonly enabled: boolean;
  readonly respectProjection: boolean;
  readonly shareReads: boolean;
}

function readFunctions(given: unknown, at: Subject): Set<string> {
  // `search` ignores the `lastIndex` that a global RegExp carries from one test to the next.
  if (types.isRegExp(given)) return new Set(DEFAULT_FUNCTIONS.filter((name) => name.search(given) >= 0));
  if (!Array.isArray(given)) {
    if (given != null) warn(errors.badFunctions(at, given));
    return new Set(DEFAULT_FUNCTIONS);
  }
  for (const name of given) if (!FUNCTIONS.includes(name as string)) warn(errors.unknownFunction(at, name, FUNCTIONS));
  return new Set(given as string[]);
}

function readFlag(given: unknown, name: string, fallback: boolean, at: Subject): boolean {
  if (given != null && typeof given !== 'boolean') throw errors.badOption(at, name, given, 'true or false');
  return given ?? fallback;
}

export function readOptions(given: unknown, model: string): Options {
  const at = { model };
  if (!isPlainObject(given)) warn(errors.badOption(at, 'options argument', given, 'an object, or none'));
  const options = isPlainObject(given) ? given : {};
  for (const key of unknownPluginOptions(options, KEYS)) warn(errors.unknownOption(at, key, KEYS));
  const maxDepth = options.maxDepth ?? undefined;
  if (maxDepth !== undefined && !isDepth(maxDepth)) throw errors.badMaxDepth(at, maxDepth);
  return Object.freeze({
    functions: readFunctions(options.functions, at),
    maxDepth,
    enabled: readFlag(options.enabled, 'enabled', true, at),
    respectProjection: readFlag(options.respectProjection, 'respectProjection', false, at),
    shareReads: readFlag(options.shareReads, 'shareReads', true, at),
  });
}
