import type { Castable } from '@mongoose-suite/core/create-input';
import type { AnyObject, CreateOptions, InsertManyOptions, Model, Require_id } from 'mongoose';
import type { BrandIn, BrandOf, SiblingName } from '../fields/brand';
import type { DocumentOf, ModelOf, RawOf } from '../fields/target';
import type { AnyList, AnyMap, IsAny, ItemOf, Scalar } from '../value-kinds';

/** A document of the target, filled or not, or a lean one. Its `_id` is all that is stored. */
type TargetInput<Brand> = Brand extends [infer Target, unknown]
  ? | Pick<Require_id<RawOf<ModelOf<Target>>>, '_id'>
    | Pick<DocumentOf<ModelOf<Target>>, '_id' & keyof DocumentOf<ModelOf<Target>>>
  : never;

type MapInput<Item> = ReadonlyMap<string, Item> | { readonly [key: string]: Item };

type InputValue<Stored> =
  IsAny<Stored> extends true
    ? Stored
    : Stored extends Scalar
      ? Castable<Stored> | TargetInput<BrandOf<Stored>>
      : Stored extends AnyList
        ? readonly InputValue<ItemOf<Stored>>[]
        : Stored extends AnyMap
          ? MapInput<InputValue<ItemOf<Stored>>>
          : Input<Stored>;

type SiblingInput<Field, Target = TargetInput<BrandIn<Field>>> = Field extends Scalar
  ? Target | null
  : Field extends AnyList
    ? readonly Target[]
    : MapInput<Target | null>;

/** The data of a new document. It is a conditional type for the reason that `results/shape.ts` gives. */
type Input<Raw> = Raw extends unknown
  ? { [Key in keyof Raw]?: InputValue<Raw[Key]> } & {
      [Key in keyof Raw as SiblingName<BrandIn<Raw[Key]>>]+?: SiblingInput<Raw[Key]>;
    }
  : never;

/** Mongoose 9's `create()` takes stored values only. These overloads also take a document where an id is stored. */
export interface Creates<in out Raw, in out Doc> {
  create(docs: Input<Require_id<Raw>>[], options?: CreateOptions & { aggregateErrors?: false }): Promise<Doc[]>;
  create(doc: Input<Require_id<Raw>>): Promise<Doc>;
}

type InsertOptions = InsertManyOptions & { lean?: false; rawResult?: false };
type Stock = Model<unknown>;

/** The calls that give documents without filling them. They stand ahead of Mongoose's, which would promise targets. */
export interface MakesUnfilled<in out Raw, in out Doc, in out UnfilledDoc> {
  new (doc?: Partial<Raw> | AnyObject, fields?: unknown, options?: AnyObject): UnfilledDoc;
  hydrate(...args: Parameters<Stock['hydrate']>): UnfilledDoc;
  insertMany(docs: readonly (Partial<Raw> | AnyObject)[], options?: InsertOptions): Promise<UnfilledDoc[]>;
  insertMany(doc: Partial<Raw> | AnyObject, options?: InsertOptions): Promise<UnfilledDoc[]>;
  bulkSave(docs: (Doc | UnfilledDoc)[], options?: Parameters<Stock['bulkSave']>[1]): ReturnType<Stock['bulkSave']>;
}
