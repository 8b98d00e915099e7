import type { SchemaTypeOptions } from 'mongoose';
import type { NamedKeys } from '../value-kinds';
import type { SourceOf, SourcePath, Within } from './stored-paths';

/**
 * Mongoose's field options, and those that the imported plugins have added to them.
 * Their index signature would let every misspelling pass.
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- Only `any` lets a getter or validator name its own value.
export type FieldOptions = NamedKeys<SchemaTypeOptions<any>>;

/** The type of a plugin's field option; `never` in a program that does not import the plugin. */
export type PluginOption<Key> = Key extends keyof FieldOptions ? NonNullable<FieldOptions[Key]> : never;

/** `{ holderPath: 'source.path' }`, `{ holderPath: { from, compute } }`, or a list of paths that both sides share. */
type Copies<Source> =
  | readonly SourcePath<Source>[]
  | {
      readonly [holderPath: string]:
        SourcePath<Source> | { readonly from: readonly SourcePath<Source>[]; compute(source: Source): unknown };
    };

/** The keys of `dereference` that name paths of the source. */
interface CheckedCopies<Source> {
  /** Kept equal to the source. */
  readonly copy?: Copies<Source>;
  /** Taken when the ref gets a different id, then left alone. */
  readonly snapshot?: Copies<Source>;
  /** Top-level paths, such as a tenant, that must be equal on the holder and the source for the source to count. */
  readonly within?: Within<Source>;
}

type Dereference<Target> = Omit<PluginOption<'dereference'>, keyof CheckedCopies<unknown>> &
  CheckedCopies<SourceOf<Target>> &
  ({ readonly copy: object } | { readonly snapshot: object });

/** The options of `ref()`. */
export interface RefOptions<Target> extends Omit<FieldOptions, 'ref' | 'refPath' | 'dereference' | 'rollup'> {
  /** Fields of the ref's source to store beside the ref. */
  dereference?: 'dereference' extends keyof FieldOptions ? Dereference<Target> : 'Import the dereference plugin first';
}

/** The options that decide the types of results, and that hold options of their own. */
export type BrandedOption = 'autopopulate' | 'populateField' | 'dereference';

// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- Any function.
type KeysOfAny<Union> = Union extends Function ? never : Union extends object ? keyof Union : never;

type UnknownKeys<Given, Known> =
  | Exclude<keyof Given, keyof Known>
  | {
      [Key in keyof Given & keyof Known & BrandedOption]: Exclude<KeysOfAny<Given[Key]>, KeysOfAny<Known[Key]>>;
    }[keyof Given & keyof Known & BrandedOption];

/**
 * The compiler looks for unknown keys only in an argument whose type is not inferred. So where there is one, this
 * drops `Given`, and the error names the key. `Known` is there in both cases, since it types a function's parameters.
 */
export type Exactly<Given, Known, Keys = Known> = Known & ([UnknownKeys<Given, Keys>] extends [never] ? Given : Known);
