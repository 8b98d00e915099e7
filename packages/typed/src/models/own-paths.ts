import type { SuiteRef } from 'mongoose';
import type { BrandIn } from '../fields/brand';
import type { StoredPath } from '../fields/stored-paths';
import type { AnyList, AnyMap, ChildrenOf, IsAny, OneLess, Scalar } from '../value-kinds';

// `ref()` and `rollup()` cannot see the schema that they stand in, so the paths that they name in it are checked here.

type Listed<Paths> = Paths extends string ? Paths : Paths extends readonly (infer Path)[] ? Path : keyof Paths;

/** The paths that some keys of a ref's `dereference` name. */
type NamedBy<Brand, Key> = Brand extends [unknown, { dereference: infer Declaration }]
  ? Listed<Declaration[Key & keyof Declaration]>
  : never;

type RollupScope<Field> =
  IsAny<Field> extends true
    ? never
    : Field extends unknown
      ? '~within' extends keyof Field
        ? Field['~within'] extends SuiteRef<unknown, infer Paths> | undefined
          ? Listed<Paths>
          : never
        : never
      : never;

type NotIn<Path, Holder> = Path extends string
  ? string extends Path
    ? never
    : Path extends StoredPath<Holder>
      ? never
      : Path
  : never;

/** A copy's path is relative to the object that has the ref, and `within` to the whole document. */
type MissingAt<Holder, Root> = Holder extends Scalar | AnyList | AnyMap
  ? never
  : {
      [Key in keyof Holder]-?:
        | NotIn<NamedBy<BrandIn<Holder[Key]>, 'copy' | 'snapshot'>, Holder>
        | NotIn<NamedBy<BrandIn<Holder[Key]>, 'within'> | RollupScope<Holder[Key]>, Root>;
    }[keyof Holder & string];

/** The paths that a schema's declarations name in it, and that it does not have. */
export type MissingPaths<Root, Level = Root, Depth extends number = 12> = [Level] extends [never]
  ? never
  : [Depth] extends [never]
    ? never
    : MissingAt<Level, Root> | MissingPaths<Root, ChildrenOf<Level>, OneLess[Depth]>;

/** What `model()` gives for such a schema. The compiler's error at the model's first use quotes it. */
export interface SchemaLacksDeclaredPath<Path> {
  readonly missingPath: Path;
}
