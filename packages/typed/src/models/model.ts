import type { Model } from 'mongoose';
import type { HasRef } from '../fields/brand';
import type { FilledRefs, RefDocument } from '../results/shape';
import type { ReboundHelpers, Unbound } from './own-members';
import type { MissingPaths, SchemaLacksDeclaredPath } from './own-paths';
import type { RefQueryHelpers } from './query';
import type { PartsOf, SchemaParts } from './schema-parts';
import type { Creates, MakesUnfilled } from './statics';

type VersionOf<Options> = Options extends { versionKey: infer Key }
  ? { [Name in Key & string as string extends Name ? never : Name]: number }
  : { __v: number };

/** The `id` virtual, which Mongoose adds unless the schema has that path or turns it off. */
type IdOf<Raw, Options> = 'id' extends keyof Raw ? unknown : Options extends { id: false } ? unknown : { id: string };

/** With no autopopulated ref, a new document is like any other. */
type UnfilledCalls<Raw, Members> =
  HasRef<Raw, { autopopulate: unknown }> extends true ? MakesUnfilled<Raw, Members> : unknown;

/** On Mongoose 9, the sixth parameter of `Model` is the type of its `schema`. On 8 it is not. */
type ShowsSchema = Model<unknown, unknown, unknown, unknown, unknown, 'given'>['schema'] extends 'given' ? true : false;

/**
 * Mongoose 8 reads only the `lean` option and a discriminator's statics from that parameter. To look for them is much
 * of the cost of a model's first query, so a schema that has neither is left out.
 */
type SchemaIfRead<Schema, Parts extends SchemaParts> = ShowsSchema extends true
  ? Schema
  : [keyof Parts['statics'] | (keyof Parts['options'] & 'lean')] extends [never]
    ? unknown
    : Schema;

/**
 * A projection and a discriminator build their document anew, from the stored data and the model's instance methods.
 * So the filled refs are listed among those methods too. It is a conditional type for the reason in `shape.ts`.
 */
type ModelFrom<
  Schema,
  Parts extends SchemaParts,
  Raw = Parts['raw'],
  Helpers = ReboundHelpers<Parts['helpers']>,
  Virtuals = Parts['virtuals'] & IdOf<Raw, Parts['options']>,
  Methods = Unbound<Parts['methods']> & FilledRefs<Raw>,
  Members = Unbound<Parts['methods']> & Virtuals & VersionOf<Parts['options']>,
  Doc = RefDocument<Raw, Members>,
> = Raw extends unknown
  ? UnfilledCalls<Raw, Members> &
      Model<
        Raw,
        Helpers & RefQueryHelpers<Helpers, Raw, Doc, Methods & Virtuals, false>,
        Methods,
        Virtuals,
        Doc,
        SchemaIfRead<Schema, Parts>
      > &
      Unbound<Parts['statics']> &
      Creates<Raw, Doc>
  : never;

/** The model of a schema that has a `ref()`. It filters and updates by ids, and its documents hold the targets. */
export type RefModel<Schema> = ModelFrom<Schema, PartsOf<Schema>>;

/** An overload that fails falls to Mongoose's in silence, so a mistake is reported by the type of the result. */
type CheckedModel<Schema> = [MissingPaths<PartsOf<Schema>['raw']>] extends [never]
  ? RefModel<Schema>
  : SchemaLacksDeclaredPath<MissingPaths<PartsOf<Schema>['raw']>>;

/** `never`, which no argument matches, for a schema that is to keep Mongoose's own types. */
type WithRefs<Schema> = HasRef<PartsOf<Schema>['raw']> extends true ? Schema : never;

declare module 'mongoose' {
  function model<Given extends Pick<Schema, 'paths'>>(
    name: string,
    schema: WithRefs<Given>,
    collection?: string,
    options?: CompileModelOptions,
  ): CheckedModel<Given>;

  interface Connection {
    model<Given extends Pick<Schema, 'paths'>>(
      name: string,
      schema: WithRefs<Given>,
      collection?: string,
      options?: CompileModelOptions,
    ): CheckedModel<Given>;
  }
}
