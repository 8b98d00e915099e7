import type { SchemaType } from 'mongoose';
import { elementsOf } from '@mongoose-suite/core/adapter/documents';
import { pathsAt, routeOf, topPathsOf, type SchemaPath } from '@mongoose-suite/core/schema/schema-paths';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { idOf } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { isAddressable } from '../models/stored-paths';
import { isMixed } from '../values/cast-copy';
import type { Keys } from '../values/paths';
import { knownPathsOf } from './child-paths';
import type { Declaration } from './declarations';
import { rollupErrors } from './errors';

/** One move on the way from a child to its parents' ids: into a subdocument, or to the id itself. */
interface Hop {
  readonly keys: Keys;
  /** Where the object that this hop starts from says which model the ids below it mean. */
  readonly refPath: Keys | undefined;
}

/** How a child names its parents. */
export interface ForeignField {
  readonly path: string;
  readonly idType: SchemaType | undefined;
  /** Whether a child can hold several ids. */
  readonly isPlural: boolean;
  readonly hops: readonly Hop[];
  /** From the top of the child. */
  readonly refPath: string | undefined;
  /** The values of `refPath` that mean the parent. */
  readonly names: readonly string[];
}

/** Like Mongoose, it looks for a `refPath` from the top of the child, and then beside the id. */
function refPathOf(child: AnyModel, schemaPath: SchemaPath, refPath: string): SchemaPath | undefined {
  const top = topPathsOf(child.schema);
  const beside = schemaPath.parent ? pathsAt(top, `${schemaPath.parent.path}.${refPath}`) : [];
  return [...pathsAt(top, refPath), ...beside].find(({ field }) => field.type);
}

export function foreignFieldOf({ at, foreignField }: Declaration, child: AnyModel, names: string[]): ForeignField {
  const schemaPaths = pathsAt(topPathsOf(child.schema), foreignField);
  const schemaPath = schemaPaths.find(({ field }) => field.type);
  if (!schemaPath)
    throw rollupErrors.unknownPath(at, 'foreignField', child.modelName, foreignField, knownPathsOf(child));
  const refuse = (problem: string): Error => rollupErrors.badForeignField(at, child.modelName, foreignField, problem);
  if (!isAddressable(schemaPath)) throw refuse('lies in a Map or an array of arrays');
  if (schemaPath.path !== foreignField) throw refuse('names a position');
  if (schemaPath.field.variants.some(({ schema }) => schema.path('_id'))) {
    throw refuse(`holds subdocuments, whose ids are at '${foreignField}._id'`);
  }

  const route = routeOf(schemaPath);
  const { refPath } = schemaPath.field.options;
  const named = typeof refPath === 'string' ? refPathOf(child, schemaPath, refPath) : undefined;
  if (refPath != null && !named) throw refuse('has a refPath that is not a stored path');
  const namedRoute = named ? routeOf(named) : [];
  const fork = namedRoute.findIndex(({ path }, index) => path !== route[index]?.path);
  const rest = namedRoute.slice(fork).map(({ field }) => field);
  if (rest.some(({ containers }) => containers.length > 0)) throw refuse('has its refPath in another array');
  if ([schemaPath, named].some((part) => part?.field.options.rollup !== undefined)) {
    throw rollupErrors.foreignFieldIsRollup(at, child.modelName, foreignField);
  }

  return {
    path: foreignField,
    idType: schemaPath.field.leaf,
    isPlural: isMixed(schemaPath.field) || route.some(({ field }) => field.containers.length > 0),
    hops: route.map(({ field }, index) => ({
      keys: field.keys,
      refPath: index === fork ? rest.flatMap(({ keys }) => keys) : undefined,
    })),
    refPath: named?.path,
    names,
  };
}

/** The ids of parents in a stored child. */
export function idsIn({ hops, names }: ForeignField, child: Fields): unknown[] {
  let values: unknown[] = [child];
  for (const { keys, refPath } of hops) {
    values = values.flatMap((holder) => {
      if (refPath && !names.includes(readPath(holder, refPath) as string)) return [];
      const value = readPath(holder, keys);
      return Array.isArray(value) ? elementsOf(value) : [value];
    });
  }
  return values.filter((id) => id != null).map(idOf);
}

/** `idsIn` as an aggregation expression, with each id once. */
export function idsExpression({ hops, names }: ForeignField): Fields {
  let values: unknown = ['$$ROOT'];
  for (const { keys, refPath } of hops) {
    const cond = refPath && { $in: [`$$this.${refPath.join('.')}`, { $literal: names }] };
    const value = `$$this.${keys.join('.')}`;
    values = {
      $reduce: {
        input: cond ? { $filter: { input: values, cond } } : values,
        initialValue: [],
        in: { $concatArrays: ['$$value', { $cond: [{ $isArray: value }, value, [value]] }] },
      },
    };
  }
  return { $setUnion: [values] };
}
