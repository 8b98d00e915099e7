/* eslint-disable @typescript-eslint/no-empty-object-type, @typescript-eslint/no-explicit-any, @typescript-eslint/no-unused-vars -- Mongoose's generics take `{}` and `any` for "none", and merged declarations repeat their parameters. */
import type { Schema, SuitePluginTypes } from 'mongoose';
import type { PartsOf, SchemaParts } from './schema-parts';

type PluginName = keyof SuitePluginTypes<unknown, unknown>;

/** One part of what a plugin has entered in `SuitePluginTypes`. */
type Part<Name, Key, Doc = unknown, Options = unknown> = Name extends keyof SuitePluginTypes<Doc, Options>
  ? SuitePluginTypes<Doc, Options>[Name][Key & keyof SuitePluginTypes<Doc, Options>[Name]]
  : never;

type Flat<Fields> = { [Key in keyof Fields]: Fields[Key] } & {};

/** A field that the schema declares itself keeps its type. */
type WithFields<Raw, Fields> = Flat<
  Raw & ([keyof Raw & keyof Fields] extends [never] ? Fields : Omit<Fields, keyof Raw>)
>;

/** `Doc` itself, written so that the compiler does not check it against the constraint of `Schema`'s parameter. */
type Unchecked<Doc> = { doc: Doc; never: any }[[Doc] extends [unknown] ? 'doc' : 'never'];

/** It is a real `Schema`, so that Mongoose's `model()` and a parent schema infer from it as from any other. */
type SchemaOver<Parts extends SchemaParts, Name, Doc> = Parts extends unknown
  ? Schema<
      any,
      Parts['model'],
      Parts['methods'] & Part<Name, 'methods'>,
      Parts['helpers'] & Part<Name, 'helpers'>,
      Parts['virtuals'],
      Parts['statics'] & Part<Name, 'statics', Doc>,
      Parts['options'],
      Unchecked<Doc>
    >
  : never;

/** A schema with the fields, methods, query helpers and statics of a plugin. */
export type SchemaWithPlugin<Given, Name, Options> = SchemaOver<
  PartsOf<Given>,
  Name,
  WithFields<PartsOf<Given>['raw'], Part<Name, 'fields', unknown, Options>>
>;

type UnknownKeys<Given, Known> = {
  [Key in keyof Given & string]-?: Key extends keyof Known
    ? Given[Key] extends object
      ? `${Key}.${Exclude<keyof Given[Key], keyof NonNullable<Known[Key]>> & string}`
      : never
    : Key;
}[keyof Given & string];

/** What `plugin()` gives for an unknown option. It is no schema, so the compiler's error at its next use quotes it. */
interface PluginHasNoOption<Key> {
  readonly unknownOption: Key;
}

/** Mongoose's overload lets an unknown key pass beside a known one, so this one must not fail, and reports it itself. */
type Checked<Given, Name, Options> = [UnknownKeys<Options, Part<Name, 'options'>>] extends [never]
  ? SchemaWithPlugin<Given, Name, Options>
  : PluginHasNoOption<UnknownKeys<Options, Part<Name, 'options'>>>;

declare module 'mongoose' {
  /** A plugin that adds members to a model enters their types here, under its `pluginName`. */
  interface SuitePluginTypes<Doc, Options> {}

  interface Schema<RawDocType> {
    // A merged declaration cannot name the class's later parameters, which differ by release. A generic `this` has them.
    plugin<Given, Name extends PluginName, const Options extends Part<Name, 'options'> | undefined = undefined>(
      this: Given,
      plugin: { pluginName: Name } & ([PartsOf<Given>] extends [never] ? never : unknown),
      options?: Options,
    ): Checked<Given, Name, Options>;
  }
}
