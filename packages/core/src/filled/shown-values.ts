import type { Document } from 'mongoose';
import { isDocument } from '../adapter/documents';
import { methodOf } from '../adapter/document-members';
import { standsFor } from '../adapter/populated-marks';
import type { Field } from '../schema/fields';
import type { AnyModel } from '../types';
import { copyData } from '../values/copy-data';
import { groupBy } from '../values/groups';
import { isObject, isPlainObject } from '../values/kinds';
import { lookOf } from '../values/look';
import { readPath } from '../values/read-path';
import { assignedIds, standsForOne, type AssignmentRules } from './assigned-ids';
import { mapLeaves, partsAt, type Shown } from './positions';

/** How a field was filled. All holders of one load share it. */
export interface Fill {
  readonly model: AnyModel;
  /** The path of the targets that the ids were looked up in. */
  readonly foreignField: string;
  /** The error for an assigned value that stands for no one id. */
  refuse(value: unknown): Error;
}

/**
 * Which id each value of a filled field stands for. It keeps the entries that an edit takes out, since the next edit
 * may put them back, and it knows which entries were assigned and not loaded.
 */
export class ShownValues implements AssignmentRules {
  /** As in Mongoose, a bare id among the targets turns them all back into ids. Hidden ones stay hidden. */
  showsIds = false;
  /** Whether the entries came from a `populate()` without the field's options, or from a model that the ref no longer names. */
  hasOtherOptions = false;
  /** The ids whose `null` was taken out of an array. A `null` that is added next stands for the first: `push(shift())`. */
  readonly takenOut: unknown[] = [];
  readonly containers: Field['containers'];
  private readonly loaded: Map<unknown, Shown[]>;
  private readonly assigned = new Map<unknown, unknown>();
  /** The loaded entries by the JSON of their key. It is made when a plain copy of one is first assigned. */
  private byKey: Map<string, Shown[]> | undefined;

  constructor(
    private readonly field: Field,
    private readonly fill: Fill,
    whole: Shown,
  ) {
    this.containers = field.containers;
    const parts = partsAt(whole, field.containers.length).filter(({ shown }) => shown != null);
    this.loaded = groupBy(parts, ({ shown }) => shown);
  }

  hasAssigned(): boolean {
    return this.showsIds || this.hasOtherOptions || this.assigned.size > 0;
  }

  isLoaded(value: unknown): boolean {
    return this.loaded.has(value) && !this.assigned.has(value) && (isObject(value) || !this.showsIds);
  }

  noteAssigned(value: unknown, id: unknown): void {
    this.assigned.set(value, id);
  }

  ambiguous(value: unknown): Error {
    return this.fill.refuse(value);
  }

  /** Mongoose takes a lone value for an array of one, and has its own error for the rest. */
  notAContainer(value: unknown, container: string): unknown {
    return container === 'array' ? this.idOf(value) : value;
  }

  idOf(value: unknown): unknown {
    if (this.assigned.has(value)) return this.assigned.get(value);
    const parts = this.isLoaded(value) ? this.loaded.get(value) : this.originalOf(value);
    if (parts && !standsForOne(parts)) throw this.ambiguous(value);
    if (parts) return parts[0]!.ids;
    // Such a ref stores a subdocument, which Mongoose makes of the whole value.
    if (this.field.variants.length > 0) return value;
    const id = this.keyIn(value) ?? (isDocument(value) ? standsFor(value) : value);
    try {
      return this.field.leaf?.cast(id) ?? id;
    } catch {
      // Mongoose reports it when the id is stored.
      return id;
    }
  }

  private keyIn(value: unknown): unknown {
    return isDocument(value) || isPlainObject(value) ? readPath(value, this.fill.foreignField.split('.')) : undefined;
  }

  /**
   * The loaded entry that a plain object is a copy of. JSON has its key as text, and often under `id`. Where `select`,
   * `transform` or `toJSON` left no key, a copy can only be told by its looks.
   */
  private originalOf(value: unknown): Shown[] | undefined {
    if (!isPlainObject(value) || this.field.variants.length > 0) return undefined;
    const { model, foreignField } = this.fill;
    const isUnderId = foreignField === '_id' && model.schema.pathType('id') !== 'real';
    const own = this.keyIn(value);
    const key = own ?? (isUnderId ? value.id : undefined);
    this.byKey ??= groupBy([...this.loaded.values()].flat(), ({ shown }) => lookOf(this.keyIn(shown)));
    const known = key == null ? undefined : this.byKey.get(lookOf(key));
    if (known || own != null) return known;
    const parts = [...this.byKey.values()].flat();
    const look = lookOf(value);
    const alike = parts.filter(({ shown }) => lookOf(shown) === look || lookOf(this.objectOf(shown)) === look);
    if (alike.length > 0) return alike;
    if (parts.some(({ shown }) => isObject(shown) && this.keyIn(shown) == null)) throw this.ambiguous(value);
    return undefined;
  }

  private objectOf(shown: unknown): unknown {
    return isDocument(shown) ? methodOf(shown, 'toObject')() : shown;
  }

  /** One value as the id to store and what to show. As in Mongoose, anything but a target shows as a document made of it. */
  entryOf(value: unknown): Shown {
    if (value == null) return { ids: value, shown: value };
    const { model, foreignField } = this.fill;
    const isTarget = this.isLoaded(value) || isDocument(value);
    const isInArray = this.containers.at(-1) === 'array';
    let id = this.idOf(value);
    let shown: unknown = isTarget && !this.showsIds ? value : id;
    if (!isTarget && !this.showsIds && foreignField === '_id' && this.containers.at(-1) !== 'map') {
      const isData = isPlainObject(value) && (this.keyIn(value) != null || this.field.leaf?.instance !== 'Mixed');
      if (isInArray) shown = new model(isData ? value : { _id: id });
      else if (isData) shown = model.hydrate(copyData(value));
      if (isData && id === value && this.field.variants.length === 0) id = standsFor(shown as Document) ?? value;
    }
    if (!this.isLoaded(value)) this.noteAssigned(shown, id);
    return { ids: id, shown };
  }

  /** A value that is assigned to the field, or `depth` arrays or Maps down, as the ids to store and what to show. */
  assign(value: unknown, whole: Shown, depth: number, part: Shown | undefined, isCopy = false): Shown {
    if (depth === this.containers.length) return this.entryOf(value);
    const { ids, shown } = assignedIds(value, whole, this, depth, part, isCopy);
    const containers = this.containers.slice(depth);
    const parts = partsAt({ ids, shown }, containers.length).filter((each) => each.shown != null);
    const isTarget = (each: unknown): boolean => this.isLoaded(each) || isDocument(each);
    if (depth === 0) this.showsIds = !parts.every((each) => isTarget(each.shown));
    const shownAs = parts.map((each) => (isTarget(each.shown) && !this.showsIds ? each.shown : each.ids));
    parts.forEach((each, index) => this.isLoaded(each.shown) || this.noteAssigned(shownAs[index], each.ids));
    let next = 0;
    return { ids, shown: mapLeaves(shown, containers, (each) => (each == null ? each : shownAs[next++])) };
  }
}
