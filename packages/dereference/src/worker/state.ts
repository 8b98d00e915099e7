import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { Connection, mongo } from 'mongoose';
import type { Fields } from '@mongoose-suite/core/types';
import { errors } from '../errors';

export const STATE_COLLECTION = 'dereference_state';

const VERSION = 1;
const DUPLICATE_KEY = 11000;
const MONGODB_6_WIRE_VERSION = 17;

/** The document `{ _id: 'worker' }`. Its format is public, and REFERENCE.md describes it. */
export interface Stored {
  readonly _id: string;
  readonly version: number;
  readonly owner?: string | null;
  readonly expiresAt?: Date;
  readonly token?: unknown;
  readonly declarations?: string;
}

export const MAJORITY = { writeConcern: { w: 'majority' } } as const;
export const PRIMARY = { readPreference: 'primary', readConcern: { level: 'local' } } as const;

export function stateCollectionOf(connection: Connection): mongo.Collection<Stored & Fields> {
  return connection.db!.collection(STATE_COLLECTION);
}

/** One worker's access to the lease and the resume token. Expiry goes by the server's clock alone. */
export class State {
  readonly leaseMs: number;
  /** Whether the server can give pre-images at all. An older one refuses a stream that asks for them. */
  hasPreImages = false;
  readonly #connection: Connection;
  readonly #owner = `${hostname()}:${process.pid}:${randomUUID()}`;
  readonly #mine = { _id: 'worker', version: VERSION, owner: this.#owner };

  constructor(connection: Connection, leaseMs: number) {
    this.#connection = connection;
    this.leaseMs = leaseMs;
  }

  get #collection(): mongo.Collection<Stored & Fields> {
    return stateCollectionOf(this.#connection);
  }

  get #lease(): Fields[] {
    return [{ $set: { owner: { $literal: this.#owner }, expiresAt: { $add: ['$$NOW', this.leaseMs] } } }];
  }

  /** Waits for the connection, and refuses a server that has no change streams. */
  async open(): Promise<void> {
    // Mongoose holds this read until the connection is open, and says so if it never is.
    await this.#connection.collection(STATE_COLLECTION).findOne({ _id: 'worker' as never }, PRIMARY);
    const hello = await this.#connection.db!.admin().command({ hello: 1 });
    if (!hello.setName && hello.msg !== 'isdbgrid') throw errors.noReplicaSet();
    this.hasPreImages = hello.maxWireVersion >= MONGODB_6_WIRE_VERSION;
  }

  /** Takes the lease if it is free or has expired, and then gives the state. */
  async acquire(): Promise<Stored | undefined> {
    const stored = await this.#collection.findOne({ _id: 'worker' }, PRIMARY);
    if (stored && stored.version !== VERSION) throw errors.newerState(stored.version, VERSION);
    if (!stored) {
      await this.#collection
        .insertOne({ _id: 'worker', version: VERSION }, MAJORITY)
        .catch((error: { code?: unknown }) => {
          if (error.code !== DUPLICATE_KEY) throw error;
        });
    }
    const isFree = [{ owner: null }, { owner: this.#owner }, { $expr: { $lt: ['$expiresAt', '$$NOW'] } }];
    const filter = { _id: 'worker', version: VERSION, $or: isFree };
    return (
      (await this.#collection.findOneAndUpdate(filter, this.#lease, { ...MAJORITY, returnDocument: 'after' })) ??
      undefined
    );
  }

  /** Whether the lease was still this worker's. */
  async renew(): Promise<boolean> {
    return (await this.#collection.updateOne(this.#mine, this.#lease, MAJORITY)).matchedCount > 0;
  }

  /** Stores a place in the stream, unless another worker has taken over. */
  async save(token: unknown, declarations: string): Promise<boolean> {
    return (await this.#collection.updateOne(this.#mine, { $set: { token, declarations } }, MAJORITY)).matchedCount > 0;
  }

  /** Forgets the place, so that a repair cut short starts again. It gives a time that a majority has reached. */
  async reset(): Promise<mongo.Timestamp | undefined> {
    const session = this.#connection.getClient().startSession();
    try {
      const update = [...this.#lease, { $unset: 'token' }];
      const { matchedCount } = await this.#collection.updateOne(this.#mine, update, { ...MAJORITY, session });
      return matchedCount > 0 ? session.operationTime : undefined;
    } finally {
      await session.endSession();
    }
  }

  async release(): Promise<void> {
    await this.#collection.updateOne(this.#mine, { $set: { owner: null } }, MAJORITY);
  }
}
