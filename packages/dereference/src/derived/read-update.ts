import { types } from 'node:util';
import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';

/** One path that an update writes. */
export interface Written {
  /** Such as `$set`; `pipeline` for a stage, whose values the server works out. */
  readonly operator: string;
  readonly path: string;
}

function pathsOfStage(stage: Fields): string[] | undefined {
  const [[name, value] = []] = Object.entries(stage);
  if (name === '$unset') return [value].flat().map(String);
  return (name === '$set' || name === '$addFields') && isPlainObject(value) ? Object.keys(value) : undefined;
}

/** The paths that an update writes, or `undefined` where a pipeline stage may write any. */
export function writtenBy(update: Fields | readonly Fields[]): Written[] | undefined {
  const written: Written[] = [];
  if (Array.isArray(update)) {
    for (const stage of update as Fields[]) {
      const paths = pathsOfStage(stage);
      if (!paths) return undefined;
      for (const path of paths) written.push({ operator: 'pipeline', path });
    }
    return written;
  }
  for (const [operator, fields] of Object.entries(update)) {
    if (typeof fields !== 'object' || fields === null) continue;
    for (const [path, value] of Object.entries(fields)) {
      written.push({ operator, path });
      if (operator === '$rename') written.push({ operator, path: String(value) });
    }
  }
  return written;
}

/** Of those, the paths that it writes in a document that exists. */
export function pathsUpdatedBy(update: Fields): string[] | undefined {
  return writtenBy(update)?.flatMap(({ operator, path }) => (operator === '$setOnInsert' ? [] : path));
}

export const isOperator = (value: unknown): value is Fields =>
  isPlainObject(value) && Object.keys(value).some((key) => key.startsWith('$'));

/** The top-level conditions of a filter, those inside `$and` too. */
export function conditionsOf(filter: Fields): [string, unknown][] {
  return Object.entries(filter).flatMap(([key, value]) =>
    key === '$and' && Array.isArray(value)
      ? (value as Fields[]).flatMap(conditionsOf)
      : [[key, value] as [string, unknown]],
  );
}

/** Under a collation, a filter on one id can match another. */
export const isBlurred = (id: unknown, collation: unknown): boolean =>
  !!collation && (typeof id === 'string' || isPlainObject(id));

/** The only ids that a filter can match, where it names them. */
export function idsNamedBy(filter: Fields, collation: unknown): unknown[] | undefined {
  const isExact = (id: unknown): boolean =>
    id !== undefined && !isOperator(id) && !types.isRegExp(id) && !isBlurred(id, collation);
  for (const [key, condition] of conditionsOf(filter)) {
    if (key !== '_id') continue;
    const ids = !isOperator(condition) ? [condition] : '$eq' in condition ? [condition.$eq] : condition.$in;
    if (Array.isArray(ids) && ids.every(isExact)) return [...(ids as unknown[])];
  }
  return undefined;
}
