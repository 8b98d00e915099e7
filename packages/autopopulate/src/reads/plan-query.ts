import { sessionOf } from '@mongoose-suite/core/database/sessions';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { readCallOptions } from '../choose/call-options';
import { choosePaths, type Choices } from '../choose/choose-paths';
import { joinProjection, projectionOf, selects } from '../choose/projection';
import type { Declarations } from '../declarations';
import { depthIn } from '../depth';
import type { Options } from '../options';
import type { Ref } from '../ref-paths';
import { declarationsOf } from '../settings';

const INHERITED = ['session', 'readPreference', 'readConcern'];

const OPTIONS_OF_LEVEL = ['autopopulateDepth', '_depth', 'maxDepth', 'populateTask'];

/** Data can go on to any depth, and what is remembered of it must not. */
const MAX_REMEMBERED_LEVEL = 3;

/** The choices of a query with no option of its own, which are the same each time. They are kept by `usualKeyOf`. */
const usualChoices = new WeakMap<Declarations, WeakMap<object, Choices>>();

/** All that the options of a usual query say: nothing but its model, or as a level's query, nothing but its depth. */
function usualKeyOf(model: AnyModel, options: Fields): object | undefined {
  const depth = depthIn(options);
  if (!depth) return isEmpty(options) ? model : undefined;
  const isUsual =
    depth.level <= MAX_REMEMBERED_LEVEL && Object.keys(options).every((key) => OPTIONS_OF_LEVEL.includes(key));
  return isUsual ? depth : undefined;
}

const isEmpty = (fields: Fields): boolean => Object.keys(fields).length === 0;

const hidesRefs = (model: AnyModel): boolean => variantsOf(model).some((variant) => declarationsOf(variant).hidesRefs);

/** Decides what a query fills, and has it fetch those paths. `undefined` if it fills nothing. */
export async function planQuery(query: AnyQuery, plugin: Options, isCursor: boolean): Promise<Choices | undefined> {
  const model = query.model as AnyModel;
  const options = query.getOptions() as Fields;
  const { lean, populate } = query.mongooseOptions();
  const projection = projectionOf(query);
  const isUsual = !isCursor && lean == null && !populate && isEmpty(projection) && !model.discriminators;
  const key = isUsual ? usualKeyOf(model, options) : undefined;
  const usual = key && declarationsOf(model);
  const known = usual && usualChoices.get(usual)?.get(key);
  if (known?.has(model)) return known;

  const call = !options.explain && readCallOptions(options, lean, plugin, model.modelName);
  if (!call) return undefined;

  // A cursor may be read outside the scope of the transaction that it was opened in.
  const session = isCursor ? sessionOf(model, options) : undefined;
  const inherited: Fields = session ? { session } : {};
  for (const key of INHERITED) if (Object.hasOwn(options, key)) inherited[key] = options[key];
  if (lean != null) inherited.lean = call.depth.lean;
  const isNarrowed = plugin.respectProjection || !isEmpty(projection);
  const deselected: Ref[] = [];
  const isSelected = (ref: Ref): boolean => {
    if (selects(projection, ref, plugin.respectProjection)) return true;
    deselected.push(ref);
    return false;
  };
  const populates = populate as unknown as Record<string, Fields> | undefined;
  const choices = await choosePaths({
    depth: call.depth,
    only: call.only,
    except: call.except,
    shareReads: call.shareReads,
    model,
    self: query,
    inherited,
    populates,
    isSelected: isNarrowed ? isSelected : undefined,
  });
  if (isNarrowed || hidesRefs(model)) {
    joinProjection(query, projection, choices, deselected, plugin.respectProjection);
  }
  if (choices.size === 0) return undefined;
  if (
    key &&
    usual &&
    !isNarrowed &&
    !usual.hidesRefs &&
    usual.list.every((each) => typeof each.options !== 'function')
  ) {
    entryOf(usualChoices, usual, () => new WeakMap()).set(key, choices);
    for (const choice of choices.get(model)!) choice.isReused = true;
  }
  return choices;
}

/** Runs `action` while the query lacks those of the caller's `populate()` calls that the choices stand in for. */
export async function withoutReplaced<Result>(
  query: AnyQuery,
  choices: Choices,
  action: () => Promise<Result>,
): Promise<Result> {
  const options = query.mongooseOptions() as Fields;
  const { populate } = options;
  if (!populate) return action();
  const replaced = [...choices.values()].flat().map(({ replaces }) => replaces);
  const others = Object.entries(populate).filter(([path]) => !replaced.includes(path));
  options.populate = others.length > 0 ? Object.fromEntries(others) : undefined;
  try {
    return await action();
  } finally {
    options.populate = populate;
  }
}
