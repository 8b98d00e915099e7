import type { InferSchemaType, Model } from 'mongoose';
import type { HasRef } from '../fields/brand';
import type { AutopopulatedKeys } from '../results/autopopulated';
import type { RefDocument, Shape } from '../results/shape';
import type { Filled } from '../results/view';
import type { ReboundHelpers, Unbound } from './own-members';
import type { MissingPaths, SchemaLacksDeclaredPath } from './own-paths';
import type { RefQueryHelpers } from './query';
import type { HelpersOf, IsInferred, MethodsOf, OptionsOf, StaticsOf, VirtualsOf } from './schema-parts';
import type { Creates, MakesUnfilled } from './statics';

type VersionOf<Options> = Options extends { versionKey: infer Key }
  ? { [Name in Key & string as string extends Name ? never : Name]: number }
  : { __v: number };

type MembersOf<Schema> = Unbound<MethodsOf<Schema>> & VirtualsOf<Schema> & VersionOf<OptionsOf<Schema>>;

/**
 * A projection and a discriminator build their document anew, from the stored data and the model's instance methods.
 * So the filled refs are listed among those methods too.
 */
type FilledRefs<Raw> = Raw extends unknown ? Shape<Pick<Raw, AutopopulatedKeys<Raw>>, Filled, never> : never;

/** With no autopopulated ref, a new document is like any other. */
type UnfilledCalls<Raw, Members, Doc> =
  HasRef<Raw, { autopopulate: unknown }> extends true
    ? MakesUnfilled<Raw, Doc, RefDocument<Raw, Members, '~unfilled'>>
    : unknown;

type ModelFrom<Schema, Raw, Members, Doc, Methods = Unbound<MethodsOf<Schema>> & FilledRefs<Raw>> = UnfilledCalls<
  Raw,
  Members,
  Doc
> &
  Model<
    Raw,
    ReboundHelpers<HelpersOf<Schema>> &
      RefQueryHelpers<ReboundHelpers<HelpersOf<Schema>>, Raw, Doc, Methods & VirtualsOf<Schema>, false>,
    Methods,
    VirtualsOf<Schema>,
    Doc,
    Schema
  > &
  Unbound<StaticsOf<Schema>> &
  Creates<Raw, Doc>;

/** The model of a schema that has a `ref()`. It filters and updates by ids, and its documents hold the targets. */
export type RefModel<Schema> = ModelFrom<
  Schema,
  InferSchemaType<Schema>,
  MembersOf<Schema>,
  RefDocument<InferSchemaType<Schema>, MembersOf<Schema>>
>;

/** An overload that fails falls to Mongoose's in silence, so a mistake is reported by the type of the result. */
type CheckedModel<Schema> = [MissingPaths<InferSchemaType<Schema>>] extends [never]
  ? RefModel<Schema>
  : SchemaLacksDeclaredPath<MissingPaths<InferSchemaType<Schema>>>;

/** `never`, which no argument matches, for a schema that is to keep Mongoose's own types. */
type WithRefs<Schema> =
  IsInferred<Schema> extends true
    ? HasRef<InferSchemaType<Schema>> extends true
      ? unknown
      : // A schema with no ref may still have a rollup whose `within` it lacks.
        [MissingPaths<InferSchemaType<Schema>, InferSchemaType<Schema>, 2>] extends [never]
        ? never
        : unknown
    : never;

declare module 'mongoose' {
  function model<Given extends Schema>(
    name: string,
    schema: Given & WithRefs<Given>,
    collection?: string,
    options?: CompileModelOptions,
  ): CheckedModel<Given>;

  interface Connection {
    model<Given extends Schema>(
      name: string,
      schema: Given & WithRefs<Given>,
      collection?: string,
      options?: CompileModelOptions,
    ): CheckedModel<Given>;
  }
}
