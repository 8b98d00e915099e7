import { types } from 'node:util';
import { interceptCollection } from '../adapter/queries';
import type { Collection } from '../database/reads';
import type { AnyQuery, Fields } from '../types';
import { copyData } from '../values/copy-data';
import { idKey } from '../values/id-key';
import { isPlainObject } from '../values/kinds';
import { valuesAt } from '../values/values-at';
import { isInclusive } from './projection';

// Only filters whose meaning on the server is beyond doubt are tested here: comparisons of plain values, joined by
// `$and`, `$or` and `$nor`. Any other filter gets a query of its own.

type Test = (row: Fields) => boolean;

/** A value as its kind and something that `<` orders as the server does. The server compares within a kind only. */
function comparable(value: unknown): readonly [string, number | string] | undefined {
  if (typeof value === 'string') return ['text', Buffer.from(value).toString('latin1')];
  if (typeof value === 'boolean') return ['flag', Number(value)];
  if (types.isDate(value)) return ['date', value.getTime()];
  const key = idKey(value);
  if (key.startsWith('n')) return Number.isNaN(Number(key.slice(1))) ? undefined : ['number', Number(key.slice(1))];
  return key.startsWith('o') ? ['id', key] : undefined;
}

const RANGES: Readonly<Record<string, (value: number | string, bound: number | string) => boolean>> = {
  $gt: (value, bound) => value > bound,
  $gte: (value, bound) => value >= bound,
  $lt: (value, bound) => value < bound,
  $lte: (value, bound) => value <= bound,
};

function comparisonOf(keys: readonly string[], operator: string, operand: unknown): Test | undefined {
  if (Object.hasOwn(RANGES, operator)) {
    const bound = comparable(operand);
    const holds = (value: ReturnType<typeof comparable>): boolean =>
      value?.[0] === bound![0] && RANGES[operator]!(value[1], bound![1]);
    return bound && ((row) => valuesAt(row, keys).map(comparable).some(holds));
  }
  const isList = operator === '$in' || operator === '$nin';
  const listed = isList ? operand : (operator === '$eq' || operator === '$ne') && [operand];
  // Under an array, `null` has rules of its own.
  const isPlain = (value: unknown): boolean => (value === null ? keys.length === 1 : comparable(value) !== undefined);
  if (!Array.isArray(listed) || !listed.every(isPlain)) return undefined;
  const wanted = new Set(Array.from(listed, idKey));
  const isNegated = operator === '$ne' || operator === '$nin';
  return (row) => valuesAt(row, keys).some((value) => wanted.has(idKey(value ?? null))) !== isNegated;
}

function joined(operator: string, tests: readonly (Test | undefined)[]): Test | undefined {
  if (!tests.every((test) => test !== undefined)) return undefined;
  if (operator === '$and') return (row) => tests.every((test) => test(row));
  return (row) => tests.some((test) => test(row)) === (operator === '$or');
}

/** A filter as a function, if it is of the plain sort. Adds the top-level fields that it reads to `fields`. */
function testOf(filter: unknown, fields: Set<string>): Test | undefined {
  if (!isPlainObject(filter)) return undefined;
  const tests = Object.entries(filter).flatMap(([path, condition]) => {
    if (['$and', '$or', '$nor'].includes(path) && Array.isArray(condition)) {
      const inner = condition.map((each) => testOf(each, fields));
      return joined(path, inner);
    }
    const keys = path.split('.');
    if (keys.some((key) => /^(\$|\d+$)/.test(key))) return undefined;
    fields.add(keys[0]!);
    const comparisons = isPlainObject(condition) ? Object.entries(condition) : [['$eq', condition] as const];
    return comparisons.length > 0 ? comparisons.map(([name, operand]) => comparisonOf(keys, name, operand)) : undefined;
  });
  return joined('$and', tests);
}

/** Whether rows can be tested against a filter without the server. */
export const canJudge = (filter: unknown): boolean => testOf(filter, new Set()) !== undefined;

/** A projection that fetches `fields` whole too, and those of them that it adds; `undefined` if it has one in part. */
function widen(given: Fields, fields: ReadonlySet<string>): { projection: Fields; added: string[] } | undefined {
  const projection = copyData(given);
  const inclusive = isInclusive(projection);
  const added: string[] = [];
  for (const field of fields) {
    const value = projection[field];
    const isPartial = Object.keys(projection).some((key) => key.startsWith(`${field}.`));
    if (isPartial || typeof value === 'object' || typeof value === 'string') return undefined;
    if (value === undefined ? !inclusive || field === '_id' : value) continue;
    if (field === '_id') return undefined;
    added.push(field);
    if (inclusive) projection[field] = 1;
    else delete projection[field];
  }
  return { projection, added };
}

/**
 * Tells which branches of a query's `$or` each result passes. It takes the filters and the rows below all hooks and
 * casting, so `select`, getters, defaults and populated refs have no say, just as they have none on the server.
 */
export class RowJudge {
  /** Stays `false` if the query turned out to be beyond judging. Its results are then of no use. */
  hasSeenRows = false;
  private readonly rows = new Map<string, Fields>();
  private tests: readonly (Test | undefined)[] = [];

  constructor(private readonly branches: number) {}

  watch(query: AnyQuery): void {
    interceptCollection<Collection>(query, (collection) => ({
      find: (filter: Fields, options: Fields) => ({ toArray: () => this.read(collection, filter, options) }),
    }));
  }

  passes(id: unknown, branch: number): boolean {
    const row = this.rows.get(idKey(id));
    return row !== undefined && this.tests[branch]!(row);
  }

  private async read(collection: Collection, filter: Fields, options: Fields): Promise<Fields[]> {
    const fields = new Set(['_id']);
    this.tests = Array.isArray(filter.$or) ? filter.$or.map((branch) => testOf(branch, fields)) : [];
    const wide = widen((options.projection ?? {}) as Fields, fields);
    if (!wide || options.collation || this.tests.length !== this.branches || !this.tests.every(Boolean)) return [];
    const rows = await (await collection.find(filter, { ...options, projection: wide.projection })).toArray();
    for (const row of rows) {
      this.rows.set(idKey(row._id), copyData(row));
      for (const field of wide.added) delete row[field];
    }
    this.hasSeenRows = true;
    return rows;
  }
}
