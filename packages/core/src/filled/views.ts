import type { Document } from 'mongoose';
import type { Field } from '../schema/fields';
import type { Shown } from './positions';
import type { Fill, ShownValues } from './shown-values';

/** The filled field that a view is part of. */
export interface ViewOwner {
  readonly holder: Document;
  readonly field: Field;
  readonly options: Fill;
  readonly values: ShownValues;
  snapshot(): Shown;
  /** What to hand out for a stored value that lies `depth` arrays or Maps down: its view, or for an id `shown` itself. */
  viewFor(stored: unknown, shown: unknown, depth: number): unknown;
  /** Makes an edit by id to one of the field's stored arrays or Maps. */
  change<Result>(container: object, edit: () => Result): Result;
}

/** Makes the view of an array or Map that lies inside another. */
export type Nest = (stored: unknown, shown: unknown) => unknown;

/** Stands behind an array or Map that shows targets, and turns each edit of it into an edit of the stored one. */
export interface View {
  readonly owner: ViewOwner;
  readonly stored: object;
  /** Takes a plain array or Map as what shows, and gives what is handed out. */
  reset(shown: unknown, nest: Nest | undefined): unknown;
  /** What shows, as plain arrays and Maps. */
  plain(): unknown;
  /** The arrays and Maps inside. */
  inner(): unknown[];
  /** The app may still hold the stored array or Map from before it was filled, and edit that. */
  isInStep(): boolean;
}

export const VIEW = Symbol('view');

export function viewOf(value: unknown): View | undefined {
  return typeof value === 'object' ? (value as { [VIEW]?: View } | null)?.[VIEW] : undefined;
}

/** A value that is put into an array or Map of a field, `depth` levels down, as what to store and what to show. */
export function entryFor(owner: ViewOwner, value: unknown, depth: number, part?: Shown): Shown {
  const { values, field } = owner;
  if (depth === field.containers.length) return values.entryOf(value);
  const view = viewOf(value);
  const before = view?.owner === owner ? { ids: view.stored, shown: view.plain() } : part;
  return values.assign(value, owner.snapshot(), depth, before);
}
