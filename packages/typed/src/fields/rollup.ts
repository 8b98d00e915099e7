/* eslint-disable @typescript-eslint/no-empty-object-type -- `{}` is "no options". */
import { checkArguments } from '../errors';
import type { OptionsBrand } from './brand';
import type { TypeOption, ValueOfType } from './field-type';
import type { Exactly, FieldOptions, PluginOption } from './ref-options';
import type { SourceOf, SourcePath, Within } from './stored-paths';
import type { AnyTarget, NameMistake, Unless } from './target';

interface Operations<Child> {
  /** The number of children; `0` with none. */
  readonly count: true;
  /** The sum of a path of the children; `0` with none. */
  readonly sum: SourcePath<Child>;
  /** The average of a path of the children; `null` with none. */
  readonly avg: SourcePath<Child>;
  /** The least value of a path of the children; `null` with none. */
  readonly min: SourcePath<Child>;
  /** The greatest value of a path of the children; `null` with none. */
  readonly max: SourcePath<Child>;
}

type Operation = keyof Operations<unknown>;

interface CheckedRollup<Child> extends Partial<Operations<Child>> {
  /** The child's path that holds the parent's `_id`. */
  readonly foreignField: SourcePath<Child>;
  /** Top-level paths, such as a tenant, that must be equal on the parent and a child for that child to count. */
  readonly within?: Within<Child>;
}

/** The `rollup` option of dereference, without `ref` and with the child's paths checked. */
export type RollupOptions<Target> = 'rollup' extends keyof FieldOptions
  ? Omit<PluginOption<'rollup'>, 'ref' | keyof CheckedRollup<unknown>> & CheckedRollup<SourceOf<Target>>
  : 'Import the dereference plugin first';

type IsOne<Key, All = Key> = Key extends unknown ? ([All] extends [Key] ? true : false) : never;

/** The compiler's error quotes the key that is missing. */
type OneOperation<Given> =
  true extends IsOne<keyof Given & Operation> ? unknown : { 'exactly one of count, sum, avg, min and max': true };

type ChildMistake<Target> = Target extends string | { modelName: string }
  ? NameMistake<Target>
  : 'A model or its name, and no function';

type ParentOptions = Omit<FieldOptions, 'ref' | 'refPath' | 'rollup'>;

/** The check of the parent's own paths reads `within` from here, as it does a ref's. Without it the value is a plain one. */
type Scoped<Given> = Given extends { within: infer Paths } ? OptionsBrand<{ dereference: { within: Paths } }> : unknown;

/** What `rollup()` gives, as far as Mongoose's inference reads it. Only a count or a sum is never `null`. */
export type RollupField<Given, Options> = {
  type: TypeOption<Options, NumberConstructor>;
  __typehint: ValueOfType<Options, number> & Scoped<Given>;
} & ([keyof Given & ('count' | 'sum')] extends [never] ? unknown : { required: true });

/**
 * Declares a field that dereference keeps equal to the count, sum, average, least or greatest value of the document's
 * children. `child` is their model or its registered name. The field is a Number unless `options` give a `type`.
 *
 * @example
 * new Schema({ rating: rollup(Review, { foreignField: 'store', avg: 'stars' }, { index: true }) });
 */
export function rollup<
  const Target extends AnyTarget,
  const Given extends RollupOptions<Target>,
  const Options extends ParentOptions = {},
>(
  child: Unless<ChildMistake<Target>, Target>,
  declaration: Exactly<Given, RollupOptions<Target>> & OneOperation<Given>,
  options?: Exactly<Options, ParentOptions>,
): RollupField<Given, Options>;
export function rollup(child: unknown, declaration: unknown, options?: object): object {
  checkArguments('rollup', child, declaration ?? null, options);
  return { type: Number, ...options, rollup: { ...(declaration as object), ref: child } };
}
