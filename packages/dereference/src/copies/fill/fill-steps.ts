import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import type { Fields } from '@mongoose-suite/core/types';
import type { Fill, FillContext, Step } from '../../derived/derived';
import { conditionsOf, writtenBy } from '../../derived/read-update';
import { collectionModelOf } from '../../models/registry';
import { sameValue } from '../../values/same-value';
import { occurrencesOf, type Occurrence } from '../occurrences/occurrence';
import type { Sources } from '../occurrences/sources';
import { allTargetsOf } from '../occurrences/targets-of';
import { affectedPathsAt } from '../relations/affected-paths';
import type { Hierarchy, HolderModel } from '../relations/hierarchy';
import { fillCopies, fillSnapshots } from './fill-occurrence';
import { UpdateFill } from './fill-update';
import { sourcesFor } from './memo';
import type { StepFill } from './step-fill';
import { CopyVerifier } from './verifier';

/** A step whose sources are known and not yet read. */
interface Pending {
  readonly occurrences: readonly Occurrence[];
  /** Whether the step leaves every copy as it is. */
  readonly isQuiet: boolean;
  fill(sources: Sources): StepFill;
}

function membersFor({ members }: Hierarchy, filter: Fields): readonly HolderModel[] {
  const conditions = members.length > 1 ? conditionsOf(filter) : [];
  const named = members.find(({ schema }) => {
    const discriminant = discriminantOf(schema);
    return conditions.some(([key, value]) => key === discriminant?.key && sameValue(value, discriminant.value));
  });
  return named ? [named] : members;
}

function pendingUpdate(hierarchy: Hierarchy, step: Step, isHooked: boolean): Pending {
  const { filter, body, upsert, namedOnInsert } = step;
  const written = writtenBy(body!);
  const onInsert = (written ?? []).filter(({ operator }) => operator === '$setOnInsert').map(({ path }) => path);
  const defaults = namedOnInsert ? onInsert.filter((path) => !namedOnInsert.includes(path)) : [];
  const members = membersFor(hierarchy, filter);
  const isSave = isHooked && !!step.isSave;
  const update = written && UpdateFill.of({ hierarchy, members, step, isSave, defaults }, body!, written);
  // An upsert also stores what its filter says.
  const seeds = (path: string): boolean =>
    affectedPathsAt(hierarchy, members, path).some(({ kind }) => kind !== 'within');
  const isSeeded = !!upsert && conditionsOf(filter).some(([path]) => seeds(path));
  const occurrences = update?.occurrences ?? [];
  function fill(sources: Sources): StepFill {
    update?.apply(sources);
    const needsReview = !written || !!update?.needsReview;
    const reviewsInsert = isSeeded || needsReview || !!update?.reviewsInsert;
    return { body: update?.update ?? body, occurrences, needsReview, reviewsInsert, written, defaults, update };
  }
  return { occurrences, isQuiet: !!written && !update && !upsert, fill };
}

function pendingWhole(hierarchy: Hierarchy, { kind, body, isFilled }: Step, isHooked: boolean): Pending {
  const occurrences = kind === 'delete' || (isHooked && isFilled) ? [] : occurrencesOf(hierarchy, body!);
  // A replacement need not repeat the `_id` that it keeps.
  const lacksRef =
    kind === 'replace' &&
    body!._id === undefined &&
    hierarchy.relations.some(({ schemaPath }) => schemaPath.path === '_id');
  function fill(sources: Sources): StepFill {
    for (const occurrence of occurrences) {
      fillCopies(occurrence, sources);
      fillSnapshots(occurrence, sources);
    }
    return { body, occurrences, needsReview: lacksRef, reviewsInsert: lacksRef, defaults: [] };
  }
  return { occurrences, isQuiet: kind === 'delete', fill };
}

/** Puts the copies into what the steps will send, reading all their sources at once. */
export function fillSteps(
  hierarchy: Hierarchy,
  steps: readonly Step[],
  context: FillContext,
): Promise<Fill> | undefined {
  // The documents of another model on the same collection have not been through this hierarchy's hooks.
  const isHooked = collectionModelOf(context.model) === hierarchy.model;
  const pending = steps.map((step) =>
    (step.kind === 'update' ? pendingUpdate : pendingWhole)(hierarchy, step, isHooked),
  );
  if (pending.every(({ isQuiet }) => isQuiet)) return undefined;
  const sources = sourcesFor(context);
  return sources.load(allTargetsOf(pending.flatMap(({ occurrences }) => occurrences))).then(() => {
    const fills = pending.map((step) => step.fill(sources));
    return { bodies: fills.map(({ body }) => body), verifier: new CopyVerifier(hierarchy, fills, sources) };
  });
}
