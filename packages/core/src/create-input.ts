import type { CreateOptions, Document, TreatAsPrimitives, Types } from 'mongoose';

/** A value, or what Mongoose casts to it. */
export type Castable<Value> = Value extends Types.ObjectId | Types.UUID
  ? Value | string
  : Value extends Date
    ? Date | string | number
    : Value;

type Element<Value> = Value extends readonly unknown[] ? Value[number] : never;

/** The arrays of a union become one, so that it can mix ids and documents. */
type Input<Value> = Single<Exclude<Value, readonly unknown[]>> | List<Element<Value>>;

type List<Item> = [Item] extends [never] ? never : readonly Input<Item>[];

type Single<Value> = Value extends TreatAsPrimitives
  ? Castable<Value>
  : Value extends Pick<Document, 'isNew' | '$isDefault'>
    ? Value
    : Value extends Map<string, infer Item>
      ? Map<string, Input<Item>> | { [key: string]: Input<Item> }
      : Value extends object
        ? { [Key in keyof Value]?: Input<Value[Key]> }
        : Value;

type At<Holder, Key> = Key extends keyof Holder ? Holder[Key] : never;

type CreateInput<Stored, Filled> = {
  [Key in keyof Stored | keyof Filled]?: Input<At<Stored, Key> | At<Filled, Key>>;
};

/** Mongoose 9's `create()` takes stored values only. These overloads also take a document where an id is stored. */
export interface CreatesFrom<Stored, Filled, Created> {
  create(
    docs: CreateInput<Stored, Filled>[],
    options?: CreateOptions & { aggregateErrors?: false },
  ): Promise<Created[]>;
  create(doc: CreateInput<Stored, Filled>): Promise<Created>;
}
