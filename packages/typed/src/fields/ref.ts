/* eslint-disable @typescript-eslint/no-empty-object-type -- `{}` is "no options", and `& {}` shows a mapped type resolved. */
import type { Schema, Types } from 'mongoose';
import { checkArguments } from '../errors';
import type { RefBrand } from './brand';
import type { Presence, TypeOption, ValueOfType } from './field-type';
import type { BrandedOption, Exactly, RefOptions } from './ref-options';
import type { AnyTarget, NameMistake, Unless } from './target';

type Branded<Options> = { -readonly [Key in keyof Options as Key & BrandedOption]: Options[Key] } & {};

/** What `ref()` gives, as far as Mongoose's inference reads it. That takes `__typehint` for the field's type. */
export type RefField<Target, Options> = {
  type: TypeOption<Options, typeof Schema.Types.ObjectId>;
  __typehint: ValueOfType<Options, Types.ObjectId> & RefBrand<Target, Branded<Options>>;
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
