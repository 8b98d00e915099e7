/* eslint-disable @typescript-eslint/no-empty-object-type -- `{}` is "no options", and `& {}` shows a mapped type resolved. */
import type { Schema, Types } from 'mongoose';
import { checkArguments } from '../errors';
import type { RefBrand } from './brand';
import type { Presence, TypeOption, ValueOfType } from './field-type';
import type { BrandedOption, Exactly, RefOptions } from './ref-options';
import type { AnyTarget, NameMistake, Trimmed, Unless } from './target';

type AreFlags<Values> = unknown extends Values ? false : [Values] extends [true] ? true : false;

/**
 * The options that bear on types. Each object literal has a type of its own, but a `Record` of the same keys is one
 * type. So refs to one target with no such option, or only `true`, share a brand, and the compiler works on it once.
 */
type Branded<Options> = Options extends unknown
  ? AreFlags<Options[keyof Options & BrandedOption]> extends true
    ? Record<keyof Options & BrandedOption, true>
    : { -readonly [Key in keyof Options as Key & BrandedOption]: Options[Key] } & {}
  : never;

/** What `ref()` gives, as far as Mongoose's inference reads it. That takes `__typehint` for the field's type. */
export type RefField<Target, Options> = {
  type: TypeOption<Options, typeof Schema.Types.ObjectId>;
  __typehint: ValueOfType<Options, Types.ObjectId> & RefBrand<Trimmed<Target>, Branded<Options>>;
} & Presence<Options>;

/**
 * Declares a field that holds the id of a document of `target`: a model, a function that returns one, or a name that
 * is registered in Mongoose's `Models`. The id is an ObjectId unless the options give a `type`.
 *
 * @example
 * const Band = model('Band', new Schema({ lead: ref(Person, { autopopulate: true }) }).plugin(autopopulate));
 * (await Band.findOne())?.lead?.name;
 */
export function ref<const Target extends AnyTarget, const Options extends RefOptions<Target> = {}>(
  target: Unless<NameMistake<Target>, Target>,
  // Unknown keys are looked for in the options of a name, which have the same keys and need no model's type.
  options?: Exactly<Options, RefOptions<Target>, RefOptions<string>>,
): RefField<Target, Options>;
export function ref(target: unknown, options?: object): object {
  checkArguments('ref', target, options);
  return { type: 'ObjectId', ...options, ref: target };
}
