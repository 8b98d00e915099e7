import { show } from '@mongoose-suite/core/errors/wording';
import { error, reasonOf, type At, type DereferenceError } from '../errors';

/** Why no worker can follow these models on this server, however often it tries. */
export const workerErrors = {
  notACollection: (at: At, name: string, type: string): DereferenceError =>
    error(
      'UNWATCHABLE',
      at,
      `the worker has to watch ${show(name)}, which is a ${type === 'view' ? type : `${type} collection`} and has no change events. ` +
        `Give the model an ordinary collection, or run repairCopies() in place of the worker.`,
    ),
  streamRefused: (cause: unknown): DereferenceError =>
    error(
      'UNWATCHABLE',
      {},
      `The server refuses the worker's change stream: ${reasonOf(cause)} The user needs the actions ` +
        `find and changeStream on the whole database, or on all databases if the models span several, and the server ` +
        `needs change streams.`,
      cause,
    ),
};
