import type { ClientSession } from 'mongoose';
import type { AnyModel } from '../types';

interface MongooseInternals {
  transactionAsyncLocalStorage?: { getStore(): { session?: ClientSession } | undefined };
}

/** The session of the enclosing `connection.transaction()`, when `transactionAsyncLocalStorage` is on. */
export function ambientSession(model: AnyModel): ClientSession | undefined {
  return (model.db.base as MongooseInternals).transactionAsyncLocalStorage?.getStore()?.session;
}
