import type { Document } from 'mongoose';
import { dataOf, elementsOf, isDocument, isSubdocument } from '../adapter/documents';
import { dataOfNested, isNestedObject } from '../adapter/output';
import { dataOfSpread, withSpreadData } from '../adapter/stored-values';
import type { Fields } from '../types';
import { isMap, isPlainObject } from '../values/kinds';
import { lookOf } from '../values/look';
import { readPath } from '../values/read-path';
import { copyOf, fieldLike } from './carry-over';
import { filledAt, filledOf, type FilledField } from './filled-field';
import { mayBeMoved, sourceIn, sourceOfValue } from './moved-values';
import { pairRows } from './pair-rows';
import { entriesOf, type Shown } from './positions';

/** A filled field that an input to `set()` gives a value for. */
interface Assigned extends Shown {
  /** From the document that `set()` was called on. */
  readonly path: string;
  readonly source: FilledField;
}

/** A position in the input, and what the document has there. */
interface InputPosition {
  readonly whole: string;
  readonly holder: object;
  readonly path: string;
  readonly current: unknown;
}

/**
 * Whether an input may have been made from the value that it replaces. An object cannot have been if it leaves out a
 * key of that value, and one that holds nothing but `null` or `[]` can only be meant to clear.
 */
export function mayRepeat(current: unknown, given: unknown): boolean {
  if (!isPlainObject(given) || dataOfSpread(given) || !(isSubdocument(current) || isPlainObject(current))) return true;
  if (isSubdocument(current) && isCopyOf(current, given)) return true;
  const isBlank = (value: unknown): boolean => value == null || (Array.isArray(value) && value.length === 0);
  const hasAllKeys = Object.entries(dataOf(current)).every(([key, value]) => isBlank(value) || key in given);
  return hasAllKeys && !Object.values(given).every(isBlank);
}

/** Whether an object has a holder's own `_id` or `id`, as its JSON does when a client sends it back. */
export function isCopyOf(holder: Document, given: unknown): boolean {
  const [id, own] = [isPlainObject(given) ? (given._id ?? given.id) : undefined, dataOf(holder)._id];
  return id != null && own != null && lookOf(id) === lookOf(own);
}

/** Rewrites an input so that it names ids wherever it gives a value for a filled field, however deep that lies. */
export class SetInput {
  readonly assigned: Assigned[] = [];

  /**
   * `isCopy` says that the input describes a whole holder or nested object. There the `null` or `[]` that showed for
   * missing targets is no edit, whereas it clears a field that it is assigned to.
   */
  at(given: unknown, position: InputPosition, isCopy: boolean, moved?: FilledField): unknown {
    const { whole, holder, path, current } = position;
    const from = moved ?? sourceOfValue(given, holder, path);
    const source = from && fieldLike(from, holder, path) ? from : filledAt(holder, path);
    if (source) {
      const before = source.snapshot();
      const isSame = given === source.shown && (given != null || isCopy || source === from);
      const after = isSame ? copyOf(source) : source.values.assign(given, before, 0, before, isCopy);
      this.assigned.push({ ...after, path: whole, source });
      return after.ids;
    }
    if (typeof given !== 'object' || given === null || isDocument(given)) return given;
    if (Array.isArray(given)) return Array.isArray(current) ? this.array(given, position, isCopy) : given;
    if (isMap(given) && isMap(current) && given !== current) {
      const entries = Object.fromEntries(entriesOf(given));
      const rewritten = this.object(entries, position, isCopy);
      return rewritten === entries ? given : new Map(Object.entries(rewritten));
    }
    if (isNestedObject(given)) {
      const data = dataOfNested(given);
      const rewritten = this.at(data, position, isCopy);
      return rewritten === data ? given : rewritten;
    }
    if (!isPlainObject(given)) return given;
    const spread = dataOfSpread(given);
    if (spread) {
      const inSource = { whole, holder: filledOf(given)[0]?.holder ?? {}, path: '', current: spread };
      const data = this.object(spread, inSource, true);
      // The keys beside the spread, as in `{ ...row, fans }`, are assignments to those fields.
      const beside = this.object(given, inSource, false);
      return data === spread && beside === given ? given : withSpreadData({ ...given, ...beside }, data);
    }
    if (isSubdocument(current)) {
      const isOther = given._id != null && !isCopyOf(current, given);
      return this.object(given, { whole, holder: current, path: '', current }, isCopy && !isOther);
    }
    return isPlainObject(current) || isMap(current) || mayBeMoved(given) ? this.object(given, position, isCopy) : given;
  }

  private object(given: Fields, { whole, holder, path, current }: InputPosition, isCopy: boolean): Fields {
    const entries = Object.entries(given).map(([key, value]) => {
      const inner = {
        whole: `${whole}.${key}`,
        holder,
        path: path ? `${path}.${key}` : key,
        current: readPath(current, [key]),
      };
      return [key, this.at(value, inner, isCopy, sourceIn(given, key))] as const;
    });
    return entries.some(([key, value]) => value !== given[key]) ? Object.fromEntries(entries) : given;
  }

  private array(given: readonly unknown[], position: InputPosition, isCopy: boolean): unknown {
    const olds = elementsOf(position.current as unknown[]);
    if (!olds.some((old) => isSubdocument(old) || Array.isArray(old))) return given;
    const elements = elementsOf(given);
    const pairs = pairRows(elements, olds);
    const rewritten = Array.from(elements, (each, index) => {
      const current = isPlainObject(each) ? pairs.get(index) : olds[index];
      return this.at(
        each,
        { ...position, whole: `${position.whole}.${index}`, path: `${position.path}.${index}`, current },
        isCopy,
      );
    });
    return rewritten.some((each, index) => each !== elements[index]) ? rewritten : given;
  }
}
