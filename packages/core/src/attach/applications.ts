import { notesOf, setNote } from '../adapter/hooks';
import type { SchemaSummary } from '../schema/summary';
import type { AnyModel, AnySchema } from '../types';

/**
 * Each package has its own copy of this folder, and the first on a schema works for all of them. Releases can be mixed
 * in one app, so any change to what the copies share needs a new number here.
 */
export const PROTOCOL = 'mongoose-suite:1';

/** A plugin as the other packages see it. */
export interface Applicant {
  readonly name: string;
  /** How many `discriminator()` calls are under way on models that have the plugin. */
  holds: number;
  apply(schema: unknown, options: unknown): void;
  attach(model: AnyModel, summary: SchemaSummary): void;
  refresh(model: AnyModel, summary: SchemaSummary): void;
}

/** One call of a plugin on a schema. */
export interface Application {
  readonly plugin: Applicant;
  readonly schema: AnySchema;
  readonly options: unknown;
}

const NONE: readonly Application[] = [];

/** The calls on a schema, on what it was cloned from and on its base, oldest first. A merge may repeat some. */
export function applicationsOn(schema: AnySchema): readonly Application[] {
  const notes = notesOf(schema, PROTOCOL) as { fn: () => readonly Application[] }[] | undefined;
  if (!notes) return NONE;
  return notes.length === 1 ? notes[0]!.fn() : notes.flatMap(({ fn }) => fn());
}

/** Whether any release of a plugin has been applied to a schema. */
export function hasPlugin(schema: AnySchema, name: string): boolean {
  return applicationsOn(schema).some(({ plugin }) => plugin.name === name);
}

/** One note holds them all: Mongoose copies every hook of a schema a dozen times as it compiles a model. */
export function setApplications(schema: AnySchema, all: readonly Application[]): void {
  setNote(schema, PROTOCOL, () => all);
}
