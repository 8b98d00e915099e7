import type { Fill } from '@mongoose-suite/core/filled/shown-values';
import { findModel } from '@mongoose-suite/core/database/find-model';
import { windowOf, type Window } from '@mongoose-suite/core/populate/order';
import { foreignFieldOf, optionOf, type PopulateRequest } from '@mongoose-suite/core/populate/requests';
import { targetModelOf, targetQueryOf, type Load, type TargetQuery } from '@mongoose-suite/core/populate/target-query';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { Choice } from '../choose/choose-paths';
import { depthUnder, type Depth } from '../depth';
import { createError } from '../errors';
import type { FieldOptions } from '../field-options';
import type { Source } from './requests';

/** How one choice loads from one model, whatever the ids. */
export interface TargetPlan {
  readonly model: AnyModel;
  /** The choice's options, under this model's entry in `perModel`. */
  readonly options: FieldOptions & PopulateRequest;
  readonly query: TargetQuery;
  readonly depth: Depth;
  /** Which of each top document's targets show, in the server's order, where a limit or a skip says so. */
  readonly window: Window | undefined;
  /** Whether an id may give one top document a target and another none, or needs ordering among its others. */
  readonly isPerRoot: boolean;
  /** Whether `clone` or `transform` makes something else of a target. */
  readonly isReshaped: boolean;
  /** What its holders keep of these options. */
  mark?: Fill;
}

/** A choice that serves many queries keeps its last plan, since making one is a good part of a small query's time. */
const lastPlans = new WeakMap<Choice, TargetPlan>();

export function loadOf({ model, choice }: Source, inSeries: boolean): Load {
  const request = Object.assign({}, choice.options, { path: choice.schemaPath.path, skipInvalidIds: true });
  return { model, request: request as PopulateRequest, inSeries, error: createError };
}

/** A lean `transform` runs on the targets alone and after their hooks, as under `populate()`. */
function withoutLeanTransform(options: Readonly<Fields>): Readonly<Fields> {
  const { lean } = options;
  return isPlainObject(lean) && lean.transform ? { ...options, lean: { ...lean, transform: undefined } } : options;
}

function makePlan(source: Source, ref: unknown, inSeries: boolean): TargetPlan | undefined {
  const load = loadOf(source, inSeries);
  const { perModel } = source.choice.options;
  for (const name in perModel) if (perModel[name]) targetModelOf(load, name);
  const range = windowOf(load.request);
  const window = range.start > 0 || range.end < Infinity ? range : undefined;
  const atMost = range.end < Infinity ? range.end : undefined;
  const found = targetQueryOf(load, ref, { foreignField: foreignFieldOf(load.request), atMost });
  if (!found) return undefined;
  const options = found.request as TargetPlan['options'];
  const isUsual = !window && !isPlainObject(found.options.lean);
  return {
    model: found.model,
    options,
    query: isUsual ? found : { ...found, options: withoutLeanTransform(found.options), isRanked: Boolean(window) },
    depth: depthUnder(source.choice.depth, options.maxDepth, options.options?.lean),
    window,
    isPerRoot: Boolean(window) || found.options.sort != null || typeof options.match === 'function',
    isReshaped: Boolean(optionOf(options, 'clone') || optionOf(options, 'transform')),
    mark: undefined,
  };
}

/** How a source loads the targets that `ref` names; `undefined` where `perModel` leaves their ids as ids. */
export function planFor(source: Source, ref: unknown, inSeries: boolean): TargetPlan | undefined {
  const { choice } = source;
  if (!choice.isReused) return makePlan(source, ref, inSeries);
  const last = lastPlans.get(choice);
  // The name may stand for another model by now.
  const model = last && findModel(last.options.connection ?? source.model.db, ref);
  if (last && last.model === model && last.query.load.inSeries === inSeries) return last;
  const plan = makePlan(source, ref, inSeries);
  if (plan) lastPlans.set(choice, plan);
  return plan;
}
