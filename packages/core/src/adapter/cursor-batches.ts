import type { EventEmitter } from 'node:events';
import type { mongo } from 'mongoose';
import type { AnyModel, AnyQuery, Fields } from '../types';
import { isPlainObject } from '../values/kinds';
import { wrapMember } from '../wrap-member';
import { queryPrototypeOf } from './queries';

/** Mongoose's `QueryCursor`. */
export interface QueryCursor extends EventEmitter {
  cursor: object;
  query: object;
  model: object;
  getDriverCursor(): Promise<object>;
}

interface ModelInternals {
  hooks: { execPost(event: string, context: object, ...rest: unknown[]): unknown };
}

/** Wraps `cursor()` on the queries of one model. `open` starts the pre hooks. */
export function aroundCursor(model: AnyModel, around: (query: AnyQuery, open: () => QueryCursor) => QueryCursor): void {
  wrapMember<(this: AnyQuery, ...args: unknown[]) => QueryCursor>(
    queryPrototypeOf(model),
    'cursor',
    (inner) =>
      function cursor(...args) {
        return around(this, () => inner.apply(this, args));
      },
  );
}

const viewOf = <Base extends object>(base: Base, members: object): Base =>
  Object.assign(Object.create(base) as Base, members);

/** Hydrates and populates rows as the query itself would. A cursor knows no lean `transform` or `versionKey`. */
export function completeRows(query: AnyQuery, rows: object[], isCursor = true): Promise<object[]> {
  const options = { ...query.mongooseOptions() } as Fields;
  if (isCursor && isPlainObject(options.lean))
    options.lean = { ...options.lean, transform: undefined, versionKey: undefined };
  const view = viewOf(query, {
    _mongooseOptions: options,
    _castConditions() {},
    mongooseCollection: { find: () => ({ toArray: () => rows }) },
  });
  // The query's own `_find`, if `aroundFind` gave it one, would run the query itself and not the view.
  return (Object.getPrototypeOf(query) as { _find(): Promise<object[]> })._find.call(view);
}

/**
 * Makes a cursor take finished results from `source`, in place of rows from the driver. Post hooks and transforms
 * still run for each. Call it on the cursor's `cursor` event, before anything is read.
 */
export function feedCursor(cursor: QueryCursor, driver: mongo.FindCursor, source: object): void {
  const { query } = cursor;
  const { hooks } = cursor.model as ModelInternals;
  cursor.cursor = new Proxy(driver, {
    get(target, key) {
      const owner = Object.hasOwn(source, key) ? source : target;
      const member: unknown = Reflect.get(owner, key);
      return typeof member === 'function' ? (member.bind(owner) as unknown) : member;
    },
  });
  cursor.getDriverCursor = async () => driver;
  // The cursor passes a result on untouched only if it takes its query for lean. The hooks get the real query.
  cursor.query = viewOf(query, { _mongooseOptions: { lean: true } });
  const execPost = (event: string, _view: object, ...rest: unknown[]): unknown => hooks.execPost(event, query, ...rest);
  cursor.model = viewOf(cursor.model, { hooks: { execPost } });
}
