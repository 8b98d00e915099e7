import { closest } from '@mongoose-suite/core/errors/wording';
import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { depthIn, depthOfCall, readDepth, type Depth } from '../depth';
import { errors, warn } from '../errors';
import type { Options } from '../options';
import type { Ref } from '../ref-paths';

const KEYS = ['maxDepth', 'only', 'except'];

/** What one query or write asks of the plugin. */
export interface CallOptions {
  readonly depth: Depth;
  readonly only: readonly string[] | undefined;
  readonly except: readonly string[] | undefined;
  /** `undefined` where neither the call nor the plugin says. */
  readonly shareReads: boolean | undefined;
}

function readList(given: unknown, name: string, model: string): string[] | undefined {
  if (given == null) return undefined;
  if (Array.isArray(given) && given.every((path) => typeof path === 'string')) return given;
  throw errors.badOption({ model }, name, given, 'an array of paths');
}

/** A lean call is filled only if its `lean` option says so. Names the two usual ways to miss that. */
function warnOfUnfilledLean(lean: unknown, autopopulate: unknown, model: string): void {
  const keys = isPlainObject(lean) ? Object.keys(lean) : [];
  if (keys.includes('autopopulate')) return;
  const misspelt = keys.find((key) => closest(key, ['autopopulate']));
  if (misspelt !== undefined) warn(errors.misspeltLeanOption({ model }, misspelt));
  else if (autopopulate) warn(errors.plainLean({ model }));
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
  if (autopopulate === false) return undefined;
  if (lean && !(leanOptions as Fields).autopopulate) return void warnOfUnfilledLean(leanOptions, autopopulate, model);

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
  let shareReads = options.shareReads as boolean | undefined;
  if (typeof shareReads !== 'boolean') {
    if (shareReads != null) warn(errors.badOption(at, 'shareReads', shareReads, 'true or false'));
    shareReads = plugin.shareReads ? undefined : false;
  }
  const [only, except] = [readList(given.only, 'only', model), readList(given.except, 'except', model)];
  return { depth, only, except, shareReads };
}

const covers = (path: string, { names }: Ref): boolean =>
  names.some((name) => name === path || name.startsWith(`${path}.`));

/** Refuses a path in `only` or `except` that is not, and does not lead to, one of `refs`. */
export function checkPaths(call: CallOptions, refs: readonly Ref[], model: string): void {
  for (const list of ['only', 'except'] as const) {
    const path = call[list]?.find((listed) => !refs.some((ref) => covers(listed, ref)));
    const known = (): string[] => refs.map(({ schemaPath }) => schemaPath.path);
    if (path !== undefined) throw errors.unknownPath({ model, path }, list, known());
  }
}

export function isPicked({ only, except }: CallOptions, ref: Ref): boolean {
  return (only?.some((path) => covers(path, ref)) ?? true) && !except?.some((path) => covers(path, ref));
}
