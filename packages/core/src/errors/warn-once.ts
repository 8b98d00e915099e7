import { AssertionError } from 'node:assert';
import { sharedSlot } from '../shared-slot';
import { entryOf } from '../values/groups';
import type { PluginError } from './plugin-error';

const warnedBy = sharedSlot<NodeJS.Process, Set<string>>('warned', 1);

/** Jest runs an app with an `Error` class of its own, and `emitWarning` refuses any but Node's. */
const NodeError = Object.getPrototypeOf(AssertionError) as ErrorConstructor;

/** A message may quote a request's input, so their number has no other bound. */
const MAX_WARNINGS = 1000;

/** Gives a process warning with an error's message, `cause` and own fields, such as `code`, `model` and `path`. */
export function emitAsWarning(error: PluginError<string>): void {
  const { name, message, cause } = error;
  const warning = new NodeError(message, cause === undefined ? undefined : { cause });
  process.emitWarning(Object.assign(warning, error, { name: name.replace(/Error$/, 'Warning') }));
}

/**
 * Reports a likely mistake that must not stop an app, as a process warning.
 * Each message is given once, whichever package, copy of a package or connection notices the mistake.
 */
export function warnOnce(error: PluginError<string>): void {
  const warned = entryOf(warnedBy, process, () => new Set());
  if (warned.has(error.message) || warned.size >= MAX_WARNINGS) return;
  warned.add(error.message);
  emitAsWarning(error);
}
