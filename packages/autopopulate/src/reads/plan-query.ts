import { operationOf } from '@mongoose-suite/core/adapter/queries';
import { sessionOf } from '@mongoose-suite/core/database/sessions';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { readCallOptions } from '../choose/call-options';
import { choosePaths, type Choices } from '../choose/choose-paths';
import { joinProjection, projectionOf, selects } from '../choose/projection';
import type { Ref } from '../declarations';
import { declarationsOf, optionsFor } from '../settings';

const INHERITED = ['session', 'readPreference', 'readConcern'];

const hidesRefs = (model: AnyModel): boolean => variantsOf(model).some((variant) => declarationsOf(variant).hidesRefs);

/** Decides what a query fills, and has it fetch those paths. `undefined` if it fills nothing. */
export async function planQuery(query: AnyQuery, isCursor: boolean): Promise<Choices | undefined> {
  const model = query.model as AnyModel;
  const options = query.getOptions() as Fields;
  const { lean, populate } = query.mongooseOptions();
  const plugin = optionsFor(model, operationOf(query)!);
  const call = plugin && !options.explain && readCallOptions(options, lean, plugin, model.modelName);
  if (!call) return undefined;

  // A cursor may be read outside the scope of the transaction that it was opened in.
  const session = isCursor ? sessionOf(model, options) : undefined;
  const inherited: Fields = session ? { session } : {};
  for (const key of INHERITED) if (Object.hasOwn(options, key)) inherited[key] = options[key];
  if (lean != null) inherited.lean = call.depth.lean;
  const projection = projectionOf(query);
  const isNarrowed = plugin.respectProjection || Object.keys(projection).length > 0;
  const deselected: Ref[] = [];
  const isSelected = (ref: Ref): boolean => {
    if (selects(projection, ref, plugin.respectProjection)) return true;
    deselected.push(ref);
    return false;
  };
  const populates = populate as unknown as Record<string, Fields> | undefined;
  const choices = await choosePaths({
    ...call,
    model,
    self: query,
    inherited,
    populates,
    isSelected: isNarrowed ? isSelected : undefined,
  });
  if (isNarrowed || hidesRefs(model)) {
    joinProjection(query, projection, choices, deselected);
  }
  return choices.size > 0 ? choices : undefined;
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
