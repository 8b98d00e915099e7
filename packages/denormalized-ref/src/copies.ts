import { isAmong, type Location } from '@mongoose-suite/core/populate/locate';
import type { SchemaPath } from '@mongoose-suite/core/schema/schema-paths';
import { variantOf } from '@mongoose-suite/core/schema/variants';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { pathAt, visitHolders, visitLeaves, type Positions } from '@mongoose-suite/core/values/visit';
import { shapeOf, type Shape } from './shape';
import type { CopyPath } from './copy-paths';

/** Where one copy's id is stored. */
export interface IdLocation {
  readonly schemaPath: SchemaPath;
  readonly holder: object;
  readonly keys: readonly string[];
  readonly positions: Positions;
}

/** One object to extend, in a hydrated or a plain document. */
export interface Copy {
  readonly copyPath: CopyPath;
  /** The document or subdocument that has the path. */
  readonly holder: object;
  /** `undefined` where nothing is stored. */
  readonly stored: object | undefined;
  readonly positions: Positions;
  readonly shape: Shape;
  readonly idLocation: IdLocation;
}

const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function idLocationAt(id: Location, root: object, at: SchemaPath, holder: object, stored: unknown, own: Positions) {
  const { schemaPath, only } = id;
  const { field, parent } = schemaPath;
  const positions = only.length === 0 ? own : only.map((named, index) => named ?? own[index]!);
  const isPaired = only.every((named) => named === undefined);
  let idHolder: unknown = root;
  if (parent === at && isPaired) idHolder = stored;
  else if (parent === at.parent && isPaired) idHolder = holder;
  else if (parent) idHolder = readPath(root, pathAt(parent, positions).split('.'));
  if (!isObject(idHolder)) return undefined;
  if (parent && variantOf(parent.field.variants, idHolder)?.schema !== field.schema) return undefined;
  const inside = field.containers.length;
  const keys = inside === 0 ? field.keys : [...field.keys, ...positions.slice(-inside).map(String)];
  return { schemaPath, holder: idHolder, keys, positions: only.length === 0 ? [] : positions } satisfies IdLocation;
}

/** Calls `visit` with each copy that a copy path has in one top document. */
export function visitCopies(root: object, copyPath: CopyPath, visit: (copy: Copy) => void): void {
  const { location, kind, ids } = copyPath;
  const { schemaPath } = location;
  const { field } = schemaPath;
  visitHolders(root, schemaPath, (holder, outer) =>
    visitLeaves(holder, field, (value, inner) => {
      const canBeMade = value == null && field.containers.length === 0;
      if (!canBeMade && !(kind === 'subdocument' ? isObject(value) : isPlainObject(value))) return;
      const positions = outer.length + inner.length === 0 ? [] : [...outer, ...inner];
      if (!isAmong(location, positions)) return;
      const stored = (value ?? undefined) as object | undefined;
      for (const id of ids) {
        const idLocation = idLocationAt(id, root, schemaPath, holder, stored, positions);
        if (!idLocation) continue;
        const variant = variantOf(field.variants, stored ?? {});
        const shape = variant ? shapeOf(variant.schema) : shapeOf(field.schema, field.path);
        return visit({ copyPath, holder, stored, positions, shape, idLocation });
      }
    }),
  );
}
