import assert from 'node:assert';
import { Document, Types } from 'mongoose';

type KindOf<Value> = 0 extends 1 & Value
  ? 'any'
  : Value extends null
    ? 'null'
    : Value extends undefined
      ? 'undefined'
      : Value extends Types.ObjectId
        ? 'id'
        : Value extends string
          ? 'string'
          : Value extends number
            ? 'number'
            : Value extends boolean
              ? 'boolean'
              : Value extends Date
                ? 'date'
                : Value extends { isNew: boolean }
                  ? 'document'
                  : Value extends { size: number; has(key: string): boolean }
                    ? 'map'
                    : 'object';

function kindOf(value: unknown): string {
  if (value === null) return 'null';
  if (value instanceof Types.ObjectId) return 'id';
  if (value instanceof Date) return 'date';
  if (value instanceof Document) return 'document';
  return value instanceof Map ? 'map' : typeof value;
}

type Present<Value> = Exclude<KindOf<Value>, 'null' | 'undefined'>;

/**
 * Holds a type against the server. It compiles only if the kinds are all that the value's type allows, apart from
 * `null` and `undefined`, and it throws unless the value is of the first.
 */
export function holds<Value, const Kinds extends [KindOf<Value>, ...KindOf<Value>[]]>(
  value: Value,
  ...kinds: Kinds & ([Present<Value>] extends [Kinds[number]] ? unknown : { alsoAllows: Present<Value> })
): void {
  assert.equal(kindOf(value), kinds[0]);
}
