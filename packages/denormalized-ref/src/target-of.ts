import { plainExtensions } from './extend-plain';
import { layerByObject } from './properties';
import type { LoadedFrom } from './types';

/**
 * The document that a copy was extended from, to edit and save it; `undefined` when none is loaded.
 * After a lean query it is a plain object. Copies that one call populated share their target.
 *
 * @example
 * const member = targetOf(sub.member);
 * await member?.set({ email }).save();
 */
export function targetOf<Target = unknown>(copy: (object & LoadedFrom<Target>) | null | undefined): Target | undefined {
  if (copy == null) return undefined;
  return (layerByObject.get(copy)?.target() ?? plainExtensions.get(copy)?.target ?? undefined) as Target | undefined;
}
