import type { Require_id } from 'mongoose';
import type { AnyMap, ItemOf, OneLess, Scalar } from '../value-kinds';
import type { ModelOf, RawOf } from './target';

/** The dotted paths of a value. Any path passes under a Mixed value, in a Map and below five levels. */
export type StoredPath<Value, Depth extends number = 4> = unknown extends Value
  ? string
  : [Depth] extends [never]
    ? string
    : Value extends Scalar
      ? never
      : Value extends AnyMap
        ? string
        : PathsInside<NonNullable<ItemOf<Value>>, Depth>;

type PathsInside<Item, Depth extends number> = Item extends Scalar
  ? never
  : { [Key in keyof Item & string]-?: Key | Under<Key, StoredPath<Item[Key], OneLess[Depth]>> }[keyof Item & string];

type Under<Key extends string, Path> = Path extends string ? `${Key}.${Path}` : never;

/**
 * The stored data that a declaration may read of its target. A name gives any path: names are how two models read
 * each other, and checking both would make each one's type depend on itself.
 */
export type SourceOf<Target> = Target extends string ? Record<string, unknown> : Require_id<RawOf<ModelOf<Target>>>;

export type SourcePath<Source> = string extends keyof Source ? string : StoredPath<Source>;

/** The value of `within`: top-level paths. */
export type Within<Source> = (keyof Source & string) | readonly (keyof Source & string)[];
