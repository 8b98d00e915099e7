import type { Document } from 'mongoose';
import { dataOf, isTopDocument } from '../adapter/documents';
import { marksOf, setMark, standsFor, type PopulatedMark } from '../adapter/populated-marks';
import { trackedPathOf } from '../adapter/stored-values';
import type { Field } from '../schema/fields';
import { isMap, isObject, isPlainObject, setOwn } from '../values/kinds';
import { readPath } from '../values/read-path';
import { replaceLeaves } from '../values/replace-leaves';
import { mapLeaves, valueAt, type Shown } from './positions';
import { ShownArray } from './shown-array';
import { ShownMap } from './shown-map';
import { ShownValues, type Fill } from './shown-values';
import { viewOf, type View, type ViewOwner } from './views';

/** A document in a ref that was never filled, or the id itself. */
const bareId = (value: unknown): unknown => (isTopDocument(value) ? standsFor(value) : value);

const idOfPopulated = (value: unknown): unknown => (isPlainObject(value) ? (value._id ?? value) : bareId(value));

/** The holder of each plain nested object that has a filled field in it. `bill = ship` gives `set()` that very object. */
export const holdersOfNested = new WeakMap<object, Document>();

/**
 * One filled field of one document or subdocument. The holder's data has what shows, and this has what was stored:
 * the id, or the very array or Map of ids that Mongoose hydrated. Each edit is made to that by id, so Mongoose tracks,
 * validates and writes it as if nothing were filled. It is the holder's populated mark too, which spares an object.
 */
export class FilledField implements PopulatedMark, ViewOwner {
  shown: unknown;
  /** Made at the first edit. Most fields have none, and so no room is kept for it. */
  declare private edits: ShownValues | undefined;

  constructor(
    readonly holder: Document,
    readonly field: Field,
    public options: Fill,
    public stored: unknown,
  ) {}

  /** What `populated()` gives. Validators get it too, and so for a Map, which they must get as one, it is nothing. */
  get value(): unknown {
    return this.field.containers[0] === 'map' ? undefined : this.populatedIds();
  }

  /** Mongoose assigns here when a document array changes, and the ids are always read afresh. */
  set value(_ids: unknown) {}

  populatedIds(): unknown {
    if (this.edits?.showsIds) return undefined;
    const ids = this.ids();
    return isMap(ids) ? [...ids.values()] : ids;
  }

  get values(): ShownValues {
    // Taking the snapshot may itself note an edit.
    const whole = this.edits ? undefined : this.snapshot();
    return (this.edits ??= new ShownValues(this.field, this.options, whole!));
  }

  /** Whether every entry is one that the field's own options loaded. */
  isLoaded(): boolean {
    return !this.edits?.hasAssigned() && this.views().every((view) => view.isInStep());
  }

  private ids(): unknown {
    return mapLeaves(this.stored, this.field.containers, (id) => id);
  }

  snapshot(): Shown {
    return { ids: this.ids(), shown: viewOf(this.shown)?.plain() ?? this.shown };
  }

  private views(value = this.shown): View[] {
    const view = viewOf(value);
    return view ? [view, ...view.inner().flatMap((each) => this.views(each))] : [];
  }

  /** Puts `shown`, which is plain and has the shape of the stored value, in the holder. An array that the app holds stays in use. */
  show(shown: unknown): void {
    const earlier = this.shown === undefined ? undefined : new Map(this.views().map((view) => [view.stored, view]));
    if (this.edits) this.edits = undefined;
    this.shown = this.viewFor(this.stored, shown, 0, earlier);
    this.put(this.shown);
    setMark(this.holder, this.field.path, this);
    for (let depth = 1; depth < this.field.keys.length; depth++) {
      const nested = readPath(this.holder, this.field.keys.slice(0, depth));
      if (isObject(nested)) holdersOfNested.set(nested, this.holder);
    }
  }

  viewFor(stored: unknown, shown: unknown, depth: number, earlier?: ReadonlyMap<unknown, View>): unknown {
    const { containers } = this.field;
    if (depth === containers.length) return shown;
    if (shown == null || !(Array.isArray(stored) || isMap(stored))) return stored;
    const view =
      earlier?.get(stored) ??
      (Array.isArray(stored) ? new ShownArray(this, stored, depth) : new ShownMap(this, stored, depth));
    const isLast = depth === containers.length - 1;
    return view.reset(shown, isLast ? undefined : (ids, each) => this.viewFor(ids, each, depth + 1, earlier));
  }

  private put(value: unknown): void {
    const { keys } = this.field;
    const owner = keys.length === 1 ? this.holder : readPath(this.holder, keys.slice(0, -1));
    if (typeof owner === 'object' && owner !== null) setOwn(dataOf(owner), keys[keys.length - 1]!, value);
  }

  /** Whether the holder still has what was shown. Mongoose replaces values in ways that no wrapper sees. */
  isCurrent(): boolean {
    return Object.is(readPath(this.holder, this.field.keys), this.shown);
  }

  /** Puts the stored value back in the holder, and ends the filling. */
  restore(): void {
    this.put(this.stored);
    delete marksOf(this.holder)?.[this.field.path];
  }

  /** Undoes `restore`. */
  resume(): void {
    this.put(this.shown);
    setMark(this.holder, this.field.path, this);
  }

  change<Result>(container: object, edit: () => Result): Result {
    const { holder, field } = this;
    // What the entries stand for is noted before any of them goes.
    void this.values;
    return withIds(filledAt(holder, field.path) === this ? [this] : [], () => {
      const result = edit();
      // A plain array marks nothing, and an array inside one that was reordered still marks its old index.
      const path = trackedPathOf(container);
      if (path === undefined || valueAt(dataOf(holder), path.split('.')) !== container) holder.markModified(field.path);
      return result;
    });
  }
}

/** The filled field at one of a holder's own paths. */
export function filledAt(holder: object, path: string): FilledField | undefined {
  const mark = marksOf(holder)?.[path];
  return mark instanceof FilledField && mark.isCurrent() ? mark : undefined;
}

const NONE: readonly FilledField[] = [];

/** A holder's own filled fields. */
export function filledOf(holder: object): readonly FilledField[] {
  const marks = marksOf(holder);
  return marks ? Object.keys(marks).flatMap((path) => filledAt(holder, path) ?? []) : NONE;
}

/** Runs `action`, which must not wait, while the holders of these fields have their ids. */
export function withIds<Result>(fields: readonly FilledField[], action: () => Result): Result {
  for (const filled of fields) filled.restore();
  try {
    return action();
  } finally {
    for (const filled of fields) filled.resume();
  }
}

/** Starts or renews the filling of a field, from the value that its holder stores. `show` completes it. */
export function fillField(holder: Document, field: Field, fill: Fill): FilledField {
  const earlier = filledAt(holder, field.path);
  if (earlier) return Object.assign(earlier, { options: fill });
  // Until it is filled, Mongoose keeps a document that is assigned to a ref, and after its own lean `populate()` an object.
  const isPopulated = marksOf(holder)?.[field.path] !== undefined && field.variants.length === 0;
  if (isPopulated || field.containers.length > 0) replaceLeaves(holder, field, isPopulated ? idOfPopulated : bareId);
  return new FilledField(holder, field, fill, bareId(readPath(holder, field.keys)));
}
