import type { Model, Query, Schema } from 'mongoose';

/* eslint-disable @typescript-eslint/no-explicit-any -- Mongoose's generics have no other supertype. */

/** Any compiled model. For use inside the plugins, never in a public type. */
export type AnyModel = Model<any, any, any, any, any, any>;

/** Any query. For use inside the plugins, never in a public type. */
export type AnyQuery = Query<any, any, any, any, any, any>;

/** Any schema. For use inside the plugins, never in a public type. */
export type AnySchema = Schema<any, any, any, any, any, any, any, any, any>;

/** An object whose keys are not known in advance. */
export type Fields = Record<string, unknown>;

/** What a plugin function takes. In Mongoose 8, a schema that is typed with its model is no bare `Schema`. */
export type SomeSchema = Pick<Schema, 'paths'>;
