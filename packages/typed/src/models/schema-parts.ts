import type { Held } from '../fields/brand';

/** What Mongoose has inferred of a schema. */
export interface SchemaParts<
  Model = unknown,
  Methods = unknown,
  Helpers = unknown,
  Virtuals = unknown,
  Statics = unknown,
  Options = unknown,
  Raw = unknown,
> {
  model: Model;
  methods: Methods;
  helpers: Helpers;
  virtuals: Virtuals;
  statics: Statics;
  options: Options;
  raw: Raw;
}

declare module 'mongoose' {
  // The first eight parameters have these names in every release of Mongoose 8 and 9.
  interface Schema<
    RawDocType,
    TModelType,
    TInstanceMethods,
    TQueryHelpers,
    TVirtuals,
    TStaticMethods,
    TSchemaOptions,
    DocType,
  > {
    /**
     * For `@mongoose-suite/typed`, and absent at run time. To infer these from `Schema` itself, as `InferSchemaType`
     * does, the compiler would read the whole definition again for each.
     */
    readonly '~parts'?: SuiteBrand<
      [
        RawDocType,
        SchemaParts<TModelType, TInstanceMethods, TQueryHelpers, TVirtuals, TStaticMethods, TSchemaOptions, DocType>,
      ]
    >;
  }
}

/**
 * The parts of a schema whose types come from its definition. It is `never` for those that this package leaves to
 * Mongoose: `any`, a loose `Schema`, and `new Schema<Doc>()`.
 */
export type PartsOf<Given> = unknown extends Given ? never : IfInferred<Held<Given, '~parts'>>;

type IfInferred<Both> = Both extends [unknown, SchemaParts]
  ? unknown extends Both[0]
    ? string extends keyof Both[1]['raw']
      ? never
      : Both[1]
    : never
  : never;
