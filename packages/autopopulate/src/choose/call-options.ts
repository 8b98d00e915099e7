import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { Ref } from '../declarations';
import { depthIn, depthOfCall, readDepth, type Depth } from '../depth';
import { errors, warn } from '../errors';
import type { Options } from '../options';

const KEYS = ['maxDepth', 'only', 'except'];

/** What one query or write asks of the plugin. */
export interface CallOptions {
  readonly depth: Depth;
  readonly only: readonly string[] | undefined;
  readonly except: readonly string[] | undefined;
}

function readList(given: unknown, name: string, model: string): string[] | undefined {
  if (given == null) return undefined;
  if (Array.isArray(given) && given.every((path) => typeof path === 'string')) return given;
  throw errors.badOption({ model }, name, given, 'an array of paths');
}

/** Reads a call's options; `undefined` when they, or the depth that it has reached, leave ids as ids. */
export function readCallOptions(
  options: Readonly<Fields>,
  lean: unknown,
  plugin: Options,
  model: string,
): CallOptions | undefined {
  const { autopopulate } = options;
  const above = depthIn(options);
  const leanOptions = lean && above?.lean ? above.lean : lean;
  if (autopopulate === false || (lean && !(leanOptions as Fields).autopopulate)) return undefined;

  const at = { model };
  const given = isPlainObject(autopopulate) ? autopopulate : {};
  if (autopopulate != null && autopopulate !== true && given !== autopopulate) {
    warn(errors.badOption(at, 'option for this call', autopopulate, 'true, false or an object'));
  }
  for (const key of Object.keys(given)) if (!KEYS.includes(key)) warn(errors.unknownOption(at, key, KEYS));
  const optedIn = Boolean(autopopulate || above?.optedIn || lean);
  if (!optedIn && !plugin.enabled) return undefined;

  const maxDepth = readDepth(given.maxDepth, at) || (above ? undefined : readDepth(options.maxDepth, at));
  const depth = depthOfCall(options, maxDepth, plugin.maxDepth).with({ optedIn, lean: leanOptions });
  if (depth.level >= depth.limit) return undefined;
  return { depth, only: readList(given.only, 'only', model), except: readList(given.except, 'except', model) };
}

const covers = (path: string, { names }: Ref): boolean =>
  names.some((name) => name === path || name.startsWith(`${path}.`));

/** Refuses a path in `only` or `except` that is not, and does not lead to, one of `refs`. */
export function checkPaths(call: CallOptions, refs: readonly Ref[], model: string): void {
  for (const list of ['only', 'except'] as const) {
    const path = call[list]?.find((listed) => !refs.some((ref) => covers(listed, ref)));
    const known = (): string[] => refs.map(({ place }) => place.path);
    if (path !== undefined) throw errors.unknownPath({ model, path }, list, known());
  }
}

export function isPicked({ only, except }: CallOptions, ref: Ref): boolean {
  return (only?.some((path) => covers(path, ref)) ?? true) && !except?.some((path) => covers(path, ref));
}
