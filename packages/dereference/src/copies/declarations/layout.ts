import { perSchema } from '@mongoose-suite/core/per-schema';
import { fieldsOf } from '@mongoose-suite/core/schema/fields';
import { summaryOf } from '@mongoose-suite/core/schema/summary';
import { pathsUnder, repeats, valuePathOf, type SchemaPath } from '@mongoose-suite/core/schema/schema-paths';
import { searchSchema } from '@mongoose-suite/core/schema/search';
import type { AnyModel, AnySchema } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { errors } from '../../errors';
import { overlaps, type Keys } from '../../values/paths';
import { declares, readDeclaration, type Copy, type Declaration } from './declaration';

/** A ref with copies, as reached from the top document. */
export interface Ref {
  readonly schemaPath: SchemaPath;
  readonly declaration: Declaration;
}

/** A path whose subdocuments have refs with copies, at any depth. */
export interface Branch {
  readonly schemaPath: SchemaPath;
  /** One for each embedded discriminator, base first. Made on demand, since a schema may contain itself. */
  levels(): readonly Level[];
}

/** What one schema, the top one or a subdocument's, has of refs. */
export interface Level {
  readonly schema: AnySchema;
  readonly refs: readonly Ref[];
  readonly branches: readonly Branch[];
}

export interface Layout {
  readonly top: Level;
  /** Every ref, with a self-containing schema entered once. */
  readonly refs: readonly Ref[];
  /** The paths where a schema contains itself and more refs lie below. */
  readonly loops: readonly SchemaPath[];
}

function refuseOverlaps(model: string, schema: AnySchema, refs: readonly Ref[]): void {
  const reserved: Keys[] = [['_id'], String(schema.get('discriminatorKey')).split('.')];
  for (const { field } of refs.map(({ declaration }) => declaration)) {
    reserved.push(field.keys);
    if (typeof field.options.refPath === 'string') reserved.push(field.options.refPath.split('.'));
  }
  const taken: Keys[] = fieldsOf(schema).flatMap(({ keys, options }) => (options.rollup === undefined ? [] : [keys]));
  for (const { schemaPath, declaration } of refs) {
    const at = { model, path: schemaPath.path };
    for (const { name, keys } of declaration.all) {
      if (reserved.some((other) => overlaps(keys, other))) throw errors.overwritesKey(at, name);
      if (taken.some((other) => overlaps(keys, other))) throw errors.writtenTwice(at, name);
      taken.push(keys);
    }
  }
}

/** A sync that wrote such a path would change which sources count for the holder's other copies. */
function refuseCopiedWithin(model: string, top: Level, refs: readonly Ref[]): void {
  const within = refs.flatMap(({ declaration }) => declaration.within.map((path) => path.split('.')));
  for (const { schemaPath, declaration } of top.refs) {
    const copy = declaration.all.find(({ keys }) => within.some((other) => overlaps(keys, other)));
    if (copy) throw errors.overwritesWithin({ model, path: schemaPath.path }, copy.name);
  }
}

/** A copy's path from the top document, with no positions. */
export function copyPathOf({ schemaPath }: Ref, copy: Copy): string {
  return schemaPath.parent ? `${valuePathOf(schemaPath.parent)}.${copy.path}` : copy.path;
}

function readLayout({ modelName: model, schema: topSchema }: AnyModel): Layout {
  if (!summaryOf(topSchema).options.includes('dereference')) {
    return { top: { schema: topSchema, refs: [], branches: [] }, refs: [], loops: [] };
  }
  const leading = new Map<AnySchema, boolean>();
  function leads({ schema }: { schema: AnySchema }): boolean {
    return entryOf(leading, schema, () => searchSchema(schema, declares).paths.length > 0);
  }

  function levelOf(schema: AnySchema, among: readonly SchemaPath[]): Level {
    const schemaPaths = among.filter(({ field }) => field.schema === schema);
    const refs = schemaPaths
      .filter(({ field }) => declares(field))
      .map((schemaPath) => ({
        schemaPath,
        declaration: readDeclaration({ model, path: schemaPath.path }, schemaPath.field, topSchema),
      }));
    refuseOverlaps(model, schema, refs);
    return { schema, refs, branches: schemaPaths.filter(({ field }) => field.variants.some(leads)).map(branchOf) };
  }

  function branchOf(schemaPath: SchemaPath): Branch {
    let levels: Level[] | undefined;
    const read = (): Level[] => schemaPath.field.variants.map(({ schema }) => levelOf(schema, pathsUnder(schemaPath)));
    return { schemaPath, levels: () => (levels ??= read()) };
  }

  const refs: Ref[] = [];
  const loops: SchemaPath[] = [];
  function collect(level: Level): void {
    refs.push(...level.refs);
    for (const branch of level.branches) {
      if (repeats(branch.schemaPath)) loops.push(branch.schemaPath);
      else branch.levels().forEach(collect);
    }
  }
  const top = levelOf(topSchema, searchSchema(topSchema, declares).top);
  collect(top);
  refuseCopiedWithin(model, top, refs);
  return { top, refs, loops };
}

/** A model's declarations, checked as far as they can be without its sources. */
export const layoutOf = perSchema(readLayout);
