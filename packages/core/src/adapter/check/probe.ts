import type { Mongoose } from 'mongoose';
import type { AnyModel, Fields } from '../../types';

/* eslint-disable-next-line @typescript-eslint/no-explicit-any -- The check reads what Mongoose's types leave out. */
export type Internals = any;

/** The methods by which queries and writes reach a collection. */
export const COLLECTION_METHODS = [
  ...['find', 'findOne', 'countDocuments', 'estimatedDocumentCount', 'distinct'],
  ...['deleteOne', 'deleteMany', 'findOneAndDelete'],
  ...['updateOne', 'updateMany', 'replaceOne', 'findOneAndUpdate', 'findOneAndReplace'],
  ...['aggregate', 'insertOne', 'insertMany', 'bulkWrite'],
];

export const givesCursor = (method: string): boolean => method === 'find' || method === 'aggregate';

/** Methods for a collection that send nothing, and tell `onCall` instead. */
export function standIns(onCall: (method: string, first: Internals) => void): Fields {
  const answerTo = (method: string): unknown =>
    givesCursor(method) ? { toArray: async () => [] } : Promise.resolve({ matchedCount: 1 });
  return Object.fromEntries(
    COLLECTION_METHODS.map((method) => [method, (first: unknown) => (onCall(method, first), answerTo(method))]),
  );
}

/**
 * Compiles a model that shares the app's Mongoose classes and nothing else. Its instance has no global plugins and
 * never connects, and the app's lists of models and connections do not show it.
 */
export function compileProbe(mongoose: Mongoose): AnyModel {
  const scratch = new mongoose.Mongoose({ transactionAsyncLocalStorage: true, bufferCommands: false });
  const part = new scratch.Schema({ n: Number }, { _id: false });
  const ref = { type: Number, ref: 'Probe' };
  const schema = new scratch.Schema({ _id: Number, n: Number, nested: { n: Number }, ref, part, parts: [part] });
  schema.static('init', async function init(this: Internals) {
    this.isInitialised = true;
  });
  return scratch.model('Probe', schema);
}

/**
 * A public method as Mongoose wrote it, which its text shows. Only that is tried on the probe: a test's stub, a tracer
 * or a cache must not see calls that the app did not make. Tracers and sinon keep the method that they replace.
 */
export function stockOf(method: Internals): Internals {
  if (typeof method !== 'function') return undefined;
  const replaced: unknown = method.__original ?? method.wrappedMethod;
  if (replaced) return stockOf(replaced);
  return /no longer accepts|QueryCursor/.test(Function.prototype.toString.call(method)) ? method : undefined;
}
