import { AssertionError } from 'node:assert';
import { sharedSlot } from '../shared-slot';
import { entryOf } from '../values/groups';
import type { PluginError } from './plugin-error';

const warnedBy = sharedSlot<NodeJS.Process, Set<string>>('warned', 1);

/** Jest runs an app with an `Error` class of its own, and `emitWarning` refuses any but Node's. */
const NodeError = Object.getPrototypeOf(AssertionError) as ErrorConstructor;

/** A message may quote a request's input, so their number has no other bound. */
const MAX_WARNINGS = 1000;

/**
 * Reports a likely mistake that must not stop an app, as a process warning with the error's `code`, `model` and `path`.
 * Each message is given once, whichever package, copy of a package or connection notices the mistake.
 */
export function warnOnce(error: PluginError<string>): void {
  const warned = entryOf(warnedBy, process, () => new Set());
  if (warned.has(error.message) || warned.size >= MAX_WARNINGS) return;
  warned.add(error.message);
  const { name, code, model, path } = error;
  const fields = { name: name.replace(/Error$/, 'Warning'), code, model, path };
  process.emitWarning(Object.assign(new NodeError(error.message), fields));
}
