import type { ClientSession } from 'mongoose';
import { ambientSession } from '../adapter/sessions';
import type { AnyModel } from '../types';
import { runAll } from './run-all';

/** The session that an operation with these options runs in. As in Mongoose, any `session` key hides the ambient one. */
export function sessionOf(
  model: AnyModel,
  options?: { readonly session?: ClientSession | null } | null,
): ClientSession | undefined {
  return options && Object.hasOwn(options, 'session') ? (options.session ?? undefined) : ambientSession(model);
}

/** Runs `task` for each item: in series inside a transaction, which allows one command at a time, and else at once. */
export function runEach<Item, Result>(
  session: ClientSession | undefined,
  items: readonly Item[],
  task: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const tasks = items.map((item) => () => task(item));
  return runAll(session?.inTransaction() === true, tasks);
}
