import type { Mongoose } from 'mongoose';
import { RELEASE } from '../../release';
import { sharedSlot } from '../../shared-slot';
import type { AnyModel } from '../../types';
import { COLLECTION_METHODS, givesCursor, type Internals } from './probe';
import { judge, type Verdict } from './verdict';

/** Makes a plugin's error from the rest of a sentence that starts with the plugin's name. */
export type Refuse = (reason: string, model: string | undefined) => Error;

// Each release uses members of its own choice.
const verdicts = sharedSlot<Mongoose, Verdict>(`support@${RELEASE}`, 1);
const held = sharedSlot<object, true>(`held@${RELEASE}`, 1);

/**
 * An operation that escapes the plugins still ends at the model's collection, so there it waits for the verdict.
 * A cursor cannot wait. The probe's own started earlier and takes the shortest way, so a miss is known by then.
 */
function holdCollection(collection: Internals, verdict: Verdict, refusal: (reason: string) => Error): void {
  held.set(collection, true);
  const releases = COLLECTION_METHODS.map((name) => {
    const own = Object.hasOwn(collection, name) ? collection[name] : undefined;
    function gate(this: unknown, ...args: unknown[]): unknown {
      if (verdict.reason && givesCursor(name)) throw refusal(verdict.reason);
      if (verdict.reason) return Promise.reject(refusal(verdict.reason));
      if (verdict.pending && !givesCursor(name)) return verdict.pending.then(() => gate.apply(this, args));
      return (own ?? Object.getPrototypeOf(collection)[name]).apply(this, args);
    }
    collection[name] = gate;
    return () => !own && collection[name] === gate && delete collection[name];
  });
  // V8 keeps an object's fast form only if its properties are deleted last to first.
  void verdict.pending!.then(() => verdict.reason ?? releases.reverse().forEach((release) => release()));
}

/**
 * Throws unless the plugins can work with a Mongoose instance, which is checked once. Part of the check takes a few
 * ticks and `model()` cannot wait, so a model that is compiled meanwhile gets the error from its operations.
 */
export function requireSupport(mongoose: Mongoose, refuse: Refuse, model?: AnyModel): void {
  const known = verdicts.get(mongoose);
  const verdict = known ?? judge(mongoose);
  if (verdict.reason) throw refuse(verdict.reason, model?.modelName);
  // A refusal at this point is not kept, since a test's passing stub may be its cause.
  if (!known) verdicts.set(mongoose, verdict);
  if (!verdict.pending || !model || held.has(model.collection)) return;
  const { collection, modelName } = model;
  holdCollection(collection, verdict, (reason) => refuse(reason, modelName));
}
