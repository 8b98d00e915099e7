import type { Mongoose } from 'mongoose';
import { RELEASE } from '../../release';
import { sharedSlot } from '../../shared-slot';
import type { AnyModel } from '../../types';
import { findMovedMember } from './members';
import { COLLECTION_METHODS, compileProbe, givesCursor } from './probe';
import { tryRoutes } from './routes';

/** Makes a plugin's error from the rest of a sentence that starts with the plugin's name. */
export type Refuse = (reason: string, model: string | undefined) => Error;

interface Verdict {
  /** Why this Mongoose cannot be used. */
  reason: string | undefined;
  /** While the probe's operations are under way, what stops each model that has been compiled meanwhile. */
  waiting: ((reason: string) => void)[] | undefined;
}

// Each release uses members of its own choice.
const verdicts = sharedSlot<Mongoose, Verdict>(`support@${RELEASE}`, 1);

function judgeVersion(version: string): string | undefined {
  const [major, minor] = version.split('.').map(Number);
  if (major === 9 || (major === 8 && minor! >= 10)) return undefined;
  if (major === 8) return `needs Mongoose 8.10 or later, and this is ${version}. Upgrade Mongoose.`;
  return `works with Mongoose 8 and 9, and this is ${version}. Install one of those, from 8.10 on.`;
}

function judge(mongoose: Mongoose): Verdict {
  const verdict: Verdict = { reason: judgeVersion(mongoose.version), waiting: [] };
  if (verdict.reason) return verdict;
  function report(member: string): void {
    if (verdict.reason) return;
    verdict.reason =
      `cannot work with Mongoose ${mongoose.version}, which has changed its private ${member}. ` +
      'Upgrade the plugin, or go back to the Mongoose that you had.';
    for (const stop of verdict.waiting ?? []) stop(verdict.reason);
  }
  try {
    const Probe = compileProbe(mongoose);
    const moved = findMovedMember(Probe);
    if (moved) report(moved);
    else void tryRoutes(Probe, report).then(() => (verdict.waiting = undefined));
  } catch (error) {
    report(`workings (${String(error)})`);
  }
  return verdict;
}

/** An operation that escapes the plugins still ends at the model's collection, so that is where it is stopped. */
function stopCollection({ collection }: AnyModel, error: () => Error): void {
  for (const method of COLLECTION_METHODS) {
    Reflect.set(collection, method, () => {
      if (givesCursor(method)) throw error();
      return Promise.reject(error());
    });
  }
}

/**
 * Throws unless the plugins can work with a Mongoose instance, which is checked once. Some of the check takes a few
 * ticks, and `model()` cannot wait. The probe's operations start before the app's and take the shortest way, so if one
 * fails, a model that was compiled meanwhile is stopped before any of its own operations reaches the server.
 */
export function requireSupport(mongoose: Mongoose, refuse: Refuse, model?: AnyModel): void {
  const known = verdicts.get(mongoose);
  const verdict = known ?? judge(mongoose);
  if (verdict.reason) throw refuse(verdict.reason, model?.modelName);
  // A refusal at this point is not kept, since a test's passing stub may be its cause.
  if (!known) verdicts.set(mongoose, verdict);
  if (model) verdict.waiting?.push((reason) => stopCollection(model, () => refuse(reason, model.modelName)));
}
