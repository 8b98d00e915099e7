import type { InferSchemaType, ObtainSchemaGeneric } from 'mongoose';
import type { IsAny } from '../value-kinds';

export type MethodsOf<Schema> = ObtainSchemaGeneric<Schema, 'TInstanceMethods'>;
export type HelpersOf<Schema> = ObtainSchemaGeneric<Schema, 'TQueryHelpers'>;
export type VirtualsOf<Schema> = ObtainSchemaGeneric<Schema, 'TVirtuals'>;
export type StaticsOf<Schema> = ObtainSchemaGeneric<Schema, 'TStaticMethods'>;
export type OptionsOf<Schema> = ObtainSchemaGeneric<Schema, 'TSchemaOptions'>;

/**
 * Whether a schema's types come from its definition. The overloads of this package leave all others to Mongoose:
 * `any`, a loose `Schema`, and `new Schema<Doc>()`.
 */
export type IsInferred<Schema> =
  IsAny<Schema> extends true
    ? false
    : IsAny<ObtainSchemaGeneric<Schema, 'EnforcedDocType'>> extends true
      ? string extends keyof InferSchemaType<Schema>
        ? false
        : true
      : false;
