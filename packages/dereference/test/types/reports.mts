import mongoose, { Schema } from 'mongoose';
import {
  checkCopies,
  DereferenceError,
  repairCopies,
  type CheckReport,
  type StaleCopy,
} from '@mongoose-suite/dereference';
import { startWorker, type DereferenceWorker, type RepairReason } from '@mongoose-suite/dereference/worker';

const Book = mongoose.model('Book', new Schema({ year: Number }));

const checked: CheckReport = await checkCopies(Book, {
  filter: { year: 1953 },
  onProgress: ({ total }) => total.toFixed(),
});
export const samples: readonly StaleCopy[] = checked.samples;
export const repaired: number = (await repairCopies(mongoose.connection, { onProgress: (at) => at.repaired })).repaired;

// @ts-expect-error -- A check repairs nothing.
void checked.repaired;
// @ts-expect-error -- Nor does its progress.
await checkCopies(Book, { onProgress: (at) => at.repaired });
// @ts-expect-error -- A name is not a model.
await checkCopies('Book');
// @ts-expect-error -- A misspelt option.
await repairCopies(Book, { filtr: {} });

export const wasStored = (error: unknown): boolean => error instanceof DereferenceError && error.code === 'SYNC_FAILED';
// @ts-expect-error -- Not a code.
export const never = (error: DereferenceError): boolean => error.code === 'SYNC_FAIL';

const worker: DereferenceWorker = await startWorker(mongoose.connection, { leaseMs: 5000 });
worker.on('lag', ({ lagMs, events }) => lagMs + events);
worker.on('repaired', ({ reason, report }): [RepairReason, number] => [reason, report.repaired]);
worker.on('failure', ({ error }) => error instanceof DereferenceError);
await worker.caughtUp();

// @ts-expect-error -- Not an event.
worker.on('lagging', () => {});
// @ts-expect-error -- Not what the event has.
worker.on('lag', ({ reason }) => reason);
// @ts-expect-error -- Milliseconds are a number.
await startWorker(mongoose.connection, { leaseMs: '5s' });
// @ts-expect-error -- A model is not a connection.
await startWorker(Book);
