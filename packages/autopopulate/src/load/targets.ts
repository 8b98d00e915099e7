import type { Fill } from '@mongoose-suite/core/filled/shown-values';
import { planFetches, type Fetch, type WantedId } from '@mongoose-suite/core/populate/fetch-targets';
import { inSortedOrder, windowOf, type Window } from '@mongoose-suite/core/populate/order';
import type { PopulateRequest } from '@mongoose-suite/core/populate/requests';
import { targetModelOf, targetQueryOf, type Load, type TargetQuery } from '@mongoose-suite/core/populate/target-query';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { entryOf, groupBy } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { Choice } from '../choose/choose-paths';
import { depthUnder } from '../depth';
import { createError } from '../errors';
import type { FieldOptions } from '../field-options';
import type { Source } from './requests';
import { Task } from './task';

/** One id of one target model. */
export interface Wanted extends WantedId {
  readonly target: Target;
}

/** The ids that one request wants from one model, and how to load them. */
export interface Target {
  readonly model: AnyModel;
  readonly choice: Choice;
  /** The choice's options, under this model's entry in `perModel`. */
  readonly options: FieldOptions & PopulateRequest;
  readonly query: TargetQuery;
  /** Which of each top document's targets show, in the server's order, where a limit or a skip says so. */
  readonly window: Window | undefined;
  /** Whether an id may give one top document a target and another none, or needs ordering among its others. */
  readonly isPerRoot: boolean;
  readonly wanted: Wanted[];
  readonly byKey: Map<string, Wanted>;
  /** What its holders keep of these options. */
  mark?: Fill;
}

/** Past this many ids that a limit would hide, a document's own limited query costs less than fetching them all. */
const MAX_UNUSED_IDS = 100;

export function loadOf({ model, choice }: Source, inSeries: boolean): Load {
  const request = { ...choice.options, path: choice.schemaPath.path, skipInvalidIds: true } as PopulateRequest;
  return { model, request, inSeries, error: createError };
}

/** A lean `transform` runs on the targets alone and after their hooks, as under `populate()`. */
function withoutLeanTransform(options: Readonly<Fields>): Readonly<Fields> {
  const { lean } = options;
  return isPlainObject(lean) && lean.transform ? { ...options, lean: { ...lean, transform: undefined } } : options;
}

/** The target models of one request. */
export class Targets {
  private readonly byRef = new Map<unknown, Target | undefined>();
  private readonly byModel = new Map<AnyModel, Target>();

  constructor(private readonly inSeries: boolean) {}

  /** `undefined` where the ids stay ids: no model is named, or `perModel` turns it off. */
  of(source: Source, ref: unknown): Target | undefined {
    const known = this.byRef.get(ref);
    if (known || ref == null || this.byRef.has(ref)) return known;
    const target = this.make(source, ref);
    this.byRef.set(ref, target);
    return target;
  }

  all(): Target[] {
    return [...this.byModel.values()];
  }

  private make(source: Source, ref: unknown): Target | undefined {
    const { choice } = source;
    const load = loadOf(source, this.inSeries);
    const { foreignField, perModel } = choice.options;
    for (const name in perModel) if (perModel[name]) targetModelOf(load, name);
    const found = targetQueryOf(load, ref, { foreignField: typeof foreignField === 'string' ? foreignField : '_id' });
    if (!found) return undefined;
    return entryOf(this.byModel, found.model, (model) => {
      const options = found.request as Target['options'];
      const range = windowOf(options);
      const window = range.start > 0 || range.end < Infinity ? range : undefined;
      const atMost = range.end < Infinity ? range.end : undefined;
      const query = { ...found, options: withoutLeanTransform(found.options), atMost, isRanked: Boolean(window) };
      const isPerRoot = Boolean(window) || query.options.sort != null || typeof options.match === 'function';
      return { model, choice, options, query, window, isPerRoot, wanted: [], byKey: new Map() };
    });
  }
}

/** Adds an id to those that a target is to load, unless it is there. The ids of one top document come together. */
export function want(target: Target, root: object, id: unknown): Wanted {
  const key = idKey(id);
  let wanted = target.byKey.get(key);
  if (!wanted || (target.isPerRoot && wanted.root !== root)) {
    target.byKey.set(key, (wanted = { root, id, target, found: null }));
    target.wanted.push(wanted);
  }
  return wanted;
}

function fetchesOf({ query, wanted }: Target): Fetch[] {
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

function finish({ wanted, window, options }: Target): void {
  if (window) applyWindow(wanted, window);
  const transform = (options.options?.lean as Fields | undefined)?.transform;
  if (typeof transform !== 'function') return;
  for (const target of new Set(wanted.flatMap(({ found }) => found?.target ?? []))) transform(target);
}

/** The tasks, of one `find` each, that set `found` on a target's wanted ids. */
export function tasksOf(target: Target): Task[] {
  const { choice, options, query } = target;
  const depth = depthUnder(choice.depth, options.maxDepth, options.options?.lean);
  const fetches = fetchesOf(target);
  let left = fetches.length;
  return fetches.map((fetch) => {
    return new Task(depth, query.foreignField, async (taskOptions) => {
      await fetch(taskOptions);
      if (--left === 0) finish(target);
    });
  });
}
