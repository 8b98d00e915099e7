import type { Connection } from 'mongoose';

/** The connection that `useDb()` was called on to make this one. */
export function parentConnectionOf(connection: Connection): Connection | undefined {
  return (connection as { _parent?: Connection })._parent;
}
