import type { AnyModel } from '@mongoose-suite/core/types';
import { errors } from '../errors';
import { overlaps } from '../values/paths';
import type { DerivedValue } from './derived';

const nameOf = ({ at, keys }: DerivedValue): string => `${at.model}.${keys.join('.')}`;

/** Refuses values that are worked out from each other. `valuesOf` has to give the same objects each time. */
export function refuseCircles(
  starts: readonly DerivedValue[],
  valuesOf: (model: AnyModel) => readonly DerivedValue[],
): void {
  const cleared = new Set<DerivedValue>();
  function follow(value: DerivedValue, trail: readonly DerivedValue[]): void {
    if (cleared.has(value)) return;
    const start = trail.indexOf(value);
    if (start >= 0) throw errors.circle(value.at, [...trail.slice(start), value].map(nameOf));
    for (const { model, keys } of value.reads) {
      for (const next of valuesOf(model)) if (overlaps(keys, next.keys)) follow(next, [...trail, value]);
    }
    cleared.add(value);
  }
  for (const value of starts) follow(value, []);
}
