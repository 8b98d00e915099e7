import type { Mongoose, SchemaType } from 'mongoose';
import type { AnySchema } from '../types';

/** The class that Mongoose makes for the subdocuments of one path. */
export interface SubdocumentClass {
  readonly prototype: object;
  readonly schema: AnySchema;
  readonly discriminators?: Readonly<Record<string, SubdocumentClass>>;
}

/** Which stored value selects a discriminator's schema. */
export interface Discriminant {
  readonly key: string;
  readonly value: unknown;
}

interface SchemaTypeInternals {
  $isSingleNested?: boolean;
  $isMongooseDocumentArray?: boolean;
  Constructor?: SubdocumentClass;
  caster?: SubdocumentClass;
}

interface SchemaInternals {
  $globalPluginsApplied?: boolean;
  base?: Mongoose;
  plugins?: { fn: object }[];
  discriminatorMapping?: Discriminant & { isRoot: boolean };
}

/** The class of a subdocument path or of a document array's elements; `undefined` for any other type. */
export function subdocumentClassOf(type: SchemaType): SubdocumentClass | undefined {
  const internals = type as SchemaTypeInternals;
  if (!internals.$isSingleNested && !internals.$isMongooseDocumentArray) return undefined;
  // Mongoose 8 calls a single subdocument's class `caster`.
  return internals.Constructor ?? internals.caster;
}

/** The key and value of a discriminator's schema; `undefined` for a base or an ordinary schema. */
export function discriminantOf(schema: AnySchema): Discriminant | undefined {
  const mapping = (schema as SchemaInternals).discriminatorMapping;
  return mapping && !mapping.isRoot ? mapping : undefined;
}

/** The Mongoose instance that made a schema. */
export function mongooseOf(schema: AnySchema): Mongoose | undefined {
  return (schema as SchemaInternals).base;
}

/** The version of the Mongoose that made a schema. */
export function mongooseVersionOf(schema: AnySchema): string | undefined {
  return mongooseOf(schema)?.version;
}

/** Whether Mongoose has begun to apply its global plugins to a schema, which it does just before compiling it. */
export function hasGlobalPlugins(schema: AnySchema): boolean {
  return (schema as SchemaInternals).$globalPluginsApplied === true;
}

/** Whether a schema, or the one that it was cloned from, has been compiled. `model()` sets this option after all plugins. */
export function mayBeCompiled(schema: AnySchema): boolean {
  return 'pluralization' in schema.options;
}

/** The functions that `schema.plugin()` has been given. */
export function pluginFunctionsOf(schema: AnySchema): object[] {
  return (schema as SchemaInternals).plugins?.map(({ fn }) => fn) ?? [];
}
