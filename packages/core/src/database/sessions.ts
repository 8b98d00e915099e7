import type { ClientSession } from 'mongoose';
import { ambientSession } from '../adapter/sessions';
import type { AnyModel } from '../types';

/** The session that an operation with these options runs in. As in Mongoose, any `session` key hides the ambient one. */
export function sessionOf(
  model: AnyModel,
  options?: { readonly session?: ClientSession | null } | null,
): ClientSession | undefined {
  return options && Object.hasOwn(options, 'session') ? (options.session ?? undefined) : ambientSession(model);
}

/**
 * Runs `task` for each item: in series inside a transaction, which allows one command at a time, and else at once.
 * It settles only when every task that it started has.
 */
export async function runEach<Item, Result>(
  session: ClientSession | undefined,
  items: readonly Item[],
  task: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  if (items.length < 2 || session?.inTransaction()) {
    for (const item of items) results.push(await task(item));
    return results;
  }
  for (const outcome of await Promise.allSettled(items.map(async (item) => task(item)))) {
    if (outcome.status === 'rejected') throw outcome.reason;
    results.push(outcome.value);
  }
  return results;
}
