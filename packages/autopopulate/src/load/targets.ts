import { planFetches, type Fetch, type WantedId } from '@mongoose-suite/core/populate/fetch-targets';
import { inSortedOrder, type Window } from '@mongoose-suite/core/populate/order';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { entryOf, groupBy } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { Source } from './requests';
import { planFor, type TargetPlan } from './target-plan';
import { Task } from './task';

/** One id of one target model. */
export interface Wanted extends WantedId {
  readonly target: Target;
}

/** The ids that one request wants from one model, and how to load them. */
export interface Target {
  readonly plan: TargetPlan;
  readonly wanted: Wanted[];
  readonly byKey: Map<string, Wanted>;
}

/** Past this many ids that a limit would hide, a document's own limited query costs less than fetching them all. */
const MAX_UNUSED_IDS = 100;

/** The target models of one request. */
export class Targets {
  private readonly byRef = new Map<unknown, Target | undefined>();
  private readonly byModel = new Map<AnyModel, Target>();

  constructor(private readonly inSeries: boolean) {}

  /** `undefined` where the ids stay ids: no model is named, or `perModel` turns it off. */
  of(source: Source, ref: unknown): Target | undefined {
    const known = this.byRef.get(ref);
    if (known || ref == null || this.byRef.has(ref)) return known;
    const plan = planFor(source, ref, this.inSeries);
    const target = plan && entryOf(this.byModel, plan.model, () => ({ plan, wanted: [], byKey: new Map() }));
    this.byRef.set(ref, target);
    return target;
  }

  all(): Target[] {
    return [...this.byModel.values()];
  }
}

/** Adds an id to those that a target is to load, unless it is there. The ids of one top document come together. */
export function want(target: Target, root: object, id: unknown): Wanted {
  const key = idKey(id);
  let wanted = target.byKey.get(key);
  if (!wanted || (target.plan.isPerRoot && wanted.root !== root)) {
    target.byKey.set(key, (wanted = { root, id, key, target, found: null }));
    target.wanted.push(wanted);
  }
  return wanted;
}

function fetchesOf({ plan: { query }, wanted }: Target): Fetch[] {
  if (query.atMost === undefined) return planFetches(query, wanted);
  const byRoot = [...groupBy(wanted, ({ root }) => root).values()];
  const isLong = (own: Wanted[]): boolean => own.length > query.atMost! + MAX_UNUSED_IDS;
  return [byRoot.filter((own) => !isLong(own)).flat(), ...byRoot.filter(isLong)].flatMap((ids) =>
    planFetches(query, ids),
  );
}

/** As with `populate()` on one document, a limit and a skip count that document's targets in the server's order. */
function applyWindow(wanted: readonly Wanted[], { start, end }: Window): void {
  for (const own of groupBy(wanted, ({ root }) => root).values()) {
    const ranked = [...new Set(own.flatMap(({ found }) => found ?? []))].sort(inSortedOrder);
    const shown = new Set(ranked.slice(start, end));
    for (const each of own) if (!shown.has(each.found!)) each.found = null;
  }
}

function finish({ wanted, plan: { window, options } }: Target): void {
  if (window) applyWindow(wanted, window);
  const transform = (options.options?.lean as Fields | undefined)?.transform;
  if (typeof transform !== 'function') return;
  for (const target of new Set(wanted.flatMap(({ found }) => found?.target ?? []))) transform(target);
}

/** The tasks, of one `find` each, that set `found` on a target's wanted ids. */
export function tasksOf(target: Target): Task[] {
  const { depth, query } = target.plan;
  const fetches = fetchesOf(target);
  let left = fetches.length;
  return fetches.map((fetch) => {
    return new Task(depth, query.foreignField, async (taskOptions) => {
      await fetch(taskOptions);
      if (--left === 0) finish(target);
    });
  });
}
