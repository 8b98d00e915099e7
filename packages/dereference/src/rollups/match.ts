import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { copyData } from '@mongoose-suite/core/values/copy-data';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { At } from '../errors';
import { rollupErrors } from './errors';

const LOGICAL = ['$and', '$or', '$nor'];

/** The server takes these only in a pipeline's first stage or not at all, or gives another answer each time. */
const REFUSED = ['$text', '$where', '$near', '$nearSphere', '$rand', '$sampleRate', '$function', '$jsonSchema'];

function refuseInconstant(at: At, value: unknown): void {
  if (value === undefined) throw rollupErrors.notConstant(at, 'undefined');
  if (typeof value === 'function') throw rollupErrors.notConstant(at, 'a function');
  if (!Array.isArray(value) && !isPlainObject(value)) return;
  for (const [key, inner] of Object.entries(value)) {
    if (REFUSED.includes(key)) throw rollupErrors.notConstant(at, key);
    if (key !== '$literal') refuseInconstant(at, inner);
  }
}

function pathsOfExpression(at: At, value: unknown): string[] {
  if (typeof value === 'string') {
    const path = value.replace(/^\$\$(ROOT|CURRENT)\./, '$');
    if (/^\$\$(NOW|CLUSTER_TIME|ROOT|CURRENT|USER_ROLES)\b/.test(path)) throw rollupErrors.notConstant(at, path);
    return /^\$[^$]/.test(path) ? [path.slice(1)] : [];
  }
  if (!Array.isArray(value) && !isPlainObject(value)) return [];
  return Object.entries(value).flatMap(([key, inner]) => {
    if (key !== '$getField') return key === '$literal' ? [] : pathsOfExpression(at, inner);
    // Without `input`, it reads a field of the document by its bare name.
    const { field, input } = isPlainObject(inner) ? inner : { field: inner, input: undefined };
    return input === undefined && typeof field === 'string' ? [field] : pathsOfExpression(at, inner);
  });
}

function pathsOfFilter(at: At, filter: unknown): string[] {
  if (!isPlainObject(filter)) throw rollupErrors.badValue(at, 'match', filter, 'a filter such as { approved: true }');
  return Object.entries(filter).flatMap(([key, value]) => {
    if (key === '$expr') return pathsOfExpression(at, value);
    if (!LOGICAL.includes(key)) return key === '$comment' ? [] : [key];
    if (Array.isArray(value) && value.length > 0) return value.flatMap((inner) => pathsOfFilter(at, inner));
    throw rollupErrors.badValue(at, `match.${key}`, value, 'a list of one filter or more');
  });
}

/** The child's paths that a `match` reads. It refuses a filter whose answer can change with no write to them. */
export function pathsOfMatch(at: At, match: unknown): string[] {
  const paths = pathsOfFilter(at, match);
  refuseInconstant(at, match);
  return [...new Set(paths)];
}

/** A `match` as the child stores its values. Under `strictQuery`, casting would drop what only a discriminator has. */
export function castMatch(at: At, child: AnyModel, match: Readonly<Fields>): Fields {
  try {
    return child.where().setOptions({ strictQuery: false }).cast(child, copyData(match)) as Fields;
  } catch (cause) {
    throw rollupErrors.uncastMatch(at, child.modelName, cause);
  }
}
