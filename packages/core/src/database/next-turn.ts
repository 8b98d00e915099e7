import { scheduler } from 'node:timers/promises';

/**
 * Resolves once the event loop has run all that is ready now, such as the other replies of one poll. It is
 * `setImmediate` by the one name that fake timers leave alone: jest's and sinon's replace all the others.
 */
export const nextTurn = (): Promise<void> => scheduler.yield();
