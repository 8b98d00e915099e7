import type { Mongoose } from 'mongoose';
import { nextTurn } from '../../database/next-turn';
import { findMovedMember } from './members';
import { compileProbe } from './probe';
import { tryRoutes } from './routes';

/** What the check has found of one Mongoose instance. */
export interface Verdict {
  /** Why it cannot be used, as the rest of a sentence that starts with a plugin's name. */
  reason: string | undefined;
  /** Set for the few ticks in which the probe's operations are under way, and a reason may still come. */
  pending: Promise<void> | undefined;
}

function judgeVersion(version: string): string | undefined {
  const [major, minor] = version.split('.').map(Number);
  if (major === 9 || (major === 8 && minor! >= 10)) return undefined;
  if (major === 8) return `needs Mongoose 8.10 or later, and this is ${version}. Upgrade Mongoose.`;
  return `works with Mongoose 8 and 9, and this is ${version}. Install one of those, from 8.10 on.`;
}

export function judge(mongoose: Mongoose): Verdict {
  const verdict: Verdict = { reason: judgeVersion(mongoose.version), pending: undefined };
  if (verdict.reason) return verdict;
  function report(member: string): void {
    verdict.reason ??=
      `cannot work with Mongoose ${mongoose.version}, which has changed its private ${member}. ` +
      'Upgrade the plugin, or go back to the Mongoose that you had.';
  }
  try {
    const Probe = compileProbe(mongoose);
    const moved = findMovedMember(Probe);
    if (moved) report(moved);
    else {
      // A test's fake timers can swallow one of the probe's ticks, and the app's writes must not wait for ever.
      const ended = Promise.race([tryRoutes(Probe, report), nextTurn()]);
      verdict.pending = ended.then(() => void (verdict.pending = undefined));
    }
  } catch (error) {
    report(`workings (${String(error)})`);
  }
  return verdict;
}
