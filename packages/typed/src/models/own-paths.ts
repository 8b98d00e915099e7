import type { HasRef, OptionsIn } from '../fields/brand';
import type { StoredPath } from '../fields/stored-paths';
import type { AnyList, AnyMap, ChildrenOf, OneLess, Scalar } from '../value-kinds';

// `ref()` and `rollup()` cannot see the schema that they stand in, so the paths that they name in it are checked here.

type Listed<Paths> = Paths extends string ? Paths : Paths extends readonly (infer Path)[] ? Path : keyof Paths;

/** The paths that some keys of a field's `dereference` name. */
type NamedBy<Options, Key> = Options extends { dereference: infer Declaration }
  ? Listed<Declaration[Key & keyof Declaration]>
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
        | NotIn<NamedBy<OptionsIn<Holder[Key]>, 'copy' | 'snapshot'>, Holder>
        | NotIn<NamedBy<OptionsIn<Holder[Key]>, 'within'>, Root>;
    }[keyof Holder & string];

type MissingFrom<Level, Root, Depth extends number = 12> = [Level] extends [never]
  ? never
  : [Depth] extends [never]
    ? never
    : MissingAt<Level, Root> | MissingFrom<ChildrenOf<Level>, Root, OneLess[Depth]>;

/** The paths that a schema's declarations name in it, and that it does not have. */
export type MissingPaths<Raw> = HasRef<Raw, { dereference: object }> extends true ? MissingFrom<Raw, Raw> : never;

/** What `model()` gives for such a schema. The compiler's error at the model's first use quotes it. */
export interface SchemaLacksDeclaredPath<Path> {
  readonly missingPath: Path;
}
