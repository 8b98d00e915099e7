import { types } from 'node:util';
import type { Fields } from '@mongoose-suite/core/types';
import type { Step } from '../../derived/derived';
import { conditionsOf, isOperator, writtenBy } from '../../derived/read-update';
import { overlaps, writePath } from '../../values/paths';
import { sameValue } from '../../values/same-value';
import type { Hierarchy } from '../relations/hierarchy';

function valueAfter({ filter, body, collation }: Step, path: string, isInsert: boolean): unknown {
  const write = writtenBy(body!)!.find(
    (written) =>
      overlaps(written.path.split('.'), path.split('.')) && (isInsert || written.operator !== '$setOnInsert'),
  );
  if (write)
    return write.path === path && write.operator.startsWith('$set')
      ? (body![write.operator] as Fields)[path]
      : undefined;
  const condition = conditionsOf(filter).find(([key]) => key === path)?.[1];
  const value = isOperator(condition) ? condition.$eq : condition;
  return types.isRegExp(value) || (collation && typeof value === 'string') ? undefined : value;
}

/** The `within` values that a holder has after an update, as far as the update sets them or its filter names them. */
export function withinOfUpdate({ relations }: Hierarchy, step: Step, isInsert: boolean): Fields {
  const known: Fields = {};
  for (const path of relations.flatMap(({ declaration }) => declaration.within)) {
    const value = valueAfter(step, path, isInsert);
    // An upsert may store another value than a holder that it matches has.
    if (!step.upsert || sameValue(value, valueAfter(step, path, true))) writePath(known, path.split('.'), value);
  }
  return known;
}
