import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { isModel } from '@mongoose-suite/core/database/find-model';
import type { ErrorContext } from '@mongoose-suite/core/errors/plugin-error';
import { assignedIds, type AssignmentRules } from '@mongoose-suite/core/filled/assigned-ids';
import type { Shown } from '@mongoose-suite/core/filled/positions';
import { plainId } from '@mongoose-suite/core/populate/plain-data';
import { hasDynamicRef } from '@mongoose-suite/core/schema/refs';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Declaration } from './declarations';
import { ambiguousEdit, notATarget, wrongContainer, wrongModel } from './errors';
import type { Loaded } from './loaded';

/** What it takes to judge the value assigned to one field. */
export interface Assignee {
  readonly declaration: Declaration;
  /** The name or Model of the target, where it is known. */
  readonly ref: unknown;
  readonly at: ErrorContext;
}

/** The id by which a holder refers to `target`; `undefined` if it has none that fits the id's type. */
export function keyOf(target: unknown, { field: { leaf }, foreignField }: Declaration): unknown {
  const key = plainId(readPath(target, foreignField.split('.')));
  if (key == null || Array.isArray(key) || Array.isArray(target)) return undefined;
  try {
    return leaf!.schema ? key : (leaf!.cast(key) ?? undefined);
  } catch {
    return undefined;
  }
}

function idOfTarget(target: unknown, { declaration, ref, at }: Assignee): unknown {
  const expected = isModel(ref) ? ref.modelName : ref;
  if (isDocument(target) && isModel(target.constructor) && typeof expected === 'string') {
    const { modelName, baseModelName } = target.constructor;
    const isOther = modelName !== expected && baseModelName !== expected;
    if (isOther) throw wrongModel(at, modelName, expected, hasDynamicRef(declaration.field));
  }
  const id = keyOf(target, declaration);
  if (id === undefined) throw notATarget(at, target, declaration.foreignField, declaration.idKey);
  return id;
}

/**
 * The id or ids that an assigned value stands for, with those that `before` did not show and that it leaves in place.
 * It throws unless every part of the value is a target or `null`.
 */
export function targetsToIds(value: unknown, assignee: Assignee, before?: Loaded): Shown {
  const { at, declaration } = assignee;
  const showed = before && { ids: before.ids, shown: before.value };
  const rules: AssignmentRules = {
    containers: declaration.field.containers,
    idOf: (target) => idOfTarget(target, assignee),
    isAfresh: isDocument,
    ambiguous: (shown) => ambiguousEdit(at, shown, declaration.idKey),
    notAContainer(given, container) {
      throw wrongContainer(at, given, container);
    },
  };
  return assignedIds(value, showed, rules, 0, showed);
}
