import type { AnyModel } from '@mongoose-suite/core/types';
import type { ClientSession } from 'mongoose';
import { errors } from '../errors';

/**
 * Runs the filling that follows a write, and says on failure that the write was stored. In a transaction nothing is
 * stored yet, and the driver's error must keep the labels that make it retry.
 */
export async function afterWrite(
  model: AnyModel,
  session: ClientSession | undefined,
  fill: () => Promise<void>,
): Promise<void> {
  const isPending = session?.inTransaction();
  try {
    await fill();
  } catch (error) {
    throw isPending ? error : errors.fillFailed(model.modelName, error);
  }
}
