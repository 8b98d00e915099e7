import type { Castable } from '@mongoose-suite/core/create-input';
import type { AnyObject, CreateOptions, InsertManyOptions, Model, Require_id } from 'mongoose';
import type { IdIn, SiblingName, TargetOf } from '../fields/brand';
import type { ModelOf, RawOf } from '../fields/target';
import type { RefDocument } from '../results/shape';
import type { AnyList, AnyMap, ItemOf, Scalar } from '../value-kinds';

/** A document of the target, filled or not, or a lean one. Its `_id` is all that is stored. */
type TargetInput<Target> = Target extends unknown ? Pick<Require_id<RawOf<ModelOf<Target>>>, '_id'> : never;

type MapInput<Item> = ReadonlyMap<string, Item> | { readonly [key: string]: Item };

type InputValue<Stored> = unknown extends Stored
  ? Stored
  : Stored extends Scalar
    ? Castable<Stored> | TargetInput<TargetOf<Stored>>
    : Stored extends AnyList
      ? readonly InputValue<ItemOf<Stored>>[]
      : Stored extends AnyMap
        ? MapInput<InputValue<ItemOf<Stored>>>
        : Input<Stored>;

type SiblingInput<Field, Target = TargetInput<TargetOf<IdIn<Field>>>> = Field extends Scalar
  ? Target | null
  : Field extends AnyList
    ? readonly Target[]
    : MapInput<Target | null>;

/** The data of a new document. It is a conditional type for the reason that `results/shape.ts` gives. */
type Input<Raw> = Raw extends unknown
  ? { [Key in keyof Raw]?: InputValue<Raw[Key]> } & {
      [Key in keyof Raw as SiblingName<Raw[Key]>]+?: SiblingInput<Raw[Key]>;
    }
  : never;

/** Mongoose 9's `create()` takes stored values only. These overloads also take a document where an id is stored. */
export interface Creates<in out Raw, in out Doc> {
  create(docs: Input<Require_id<Raw>>[], options?: CreateOptions & { aggregateErrors?: false }): Promise<Doc[]>;
  create(doc: Input<Require_id<Raw>>): Promise<Doc>;
}

type InsertOptions = InsertManyOptions & { lean?: false; rawResult?: false };
type Unfilled<Raw, Members> = RefDocument<Raw, Members, '~unfilled'>;
type Stock = Model<unknown>;

/** The calls that give documents without filling them. They stand ahead of Mongoose's, which would promise targets. */
export interface MakesUnfilled<in out Raw, in out Members> {
  new (doc?: Partial<Raw> | AnyObject, fields?: unknown, options?: AnyObject): Unfilled<Raw, Members>;
  hydrate(...args: Parameters<Stock['hydrate']>): Unfilled<Raw, Members>;
  insertMany(docs: readonly (Partial<Raw> | AnyObject)[], options?: InsertOptions): Promise<Unfilled<Raw, Members>[]>;
  insertMany(doc: Partial<Raw> | AnyObject, options?: InsertOptions): Promise<Unfilled<Raw, Members>[]>;
  bulkSave(
    docs: (RefDocument<Raw, Members> | Unfilled<Raw, Members>)[],
    options?: Parameters<Stock['bulkSave']>[1],
  ): ReturnType<Stock['bulkSave']>;
}
