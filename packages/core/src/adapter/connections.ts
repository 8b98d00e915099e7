import type { Connection, Mongoose } from 'mongoose';

/** The connection that `useDb()` was called on to make this one. */
export function parentConnectionOf(connection: Connection): Connection | undefined {
  return (connection as { _parent?: Connection })._parent;
}

/** Every connection of a Mongoose instance. Its own list lacks those that `useDb()` made. */
export function connectionsOf(mongoose: Mongoose): Set<Connection> {
  const all = new Set(mongoose.connections);
  for (const connection of all)
    for (const other of (connection as { otherDbs?: Connection[] }).otherDbs ?? []) all.add(other);
  return all;
}
