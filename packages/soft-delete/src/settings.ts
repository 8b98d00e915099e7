import { isDeepStrictEqual } from 'node:util';
import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import { NO_OPTIONS } from '@mongoose-suite/core/define-plugin';
import { baseOf } from '@mongoose-suite/core/schema/base-model';
import { publishForm } from '@mongoose-suite/core/soft-delete-form';
import type { AnyModel, AnySchema } from '@mongoose-suite/core/types';
import { errors } from './errors';
import { liveTest } from './filter/conditions';
import { adaptIndexes } from './indexes';
import { readSettings, type Settings } from './options';
import { addStoredPaths } from './stored-paths';

const DEFAULTS = readSettings('', NO_OPTIONS);

const bySchema = new WeakMap<AnySchema, Settings>();

/** A model's settings; `undefined` when it does not soft-delete. */
export function settingsOf(model: AnyModel): Settings | undefined {
  return bySchema.get(model.schema);
}

/** Checks a compiled model's options, and gives its schema the stored paths and the indexes, once. */
export function settle(model: AnyModel, options: unknown): Settings {
  const settings = settingsOf(model) ?? settleSchema(model, options);
  const { flag } = settings.fields;
  publishForm(model, {
    statePath: flag,
    paths: Object.values(settings.fields),
    liveFilter: () => ({ [flag]: liveTest() }),
  });
  return settings;
}

function settleSchema(model: AnyModel, options: unknown): Settings {
  const settings = options === NO_OPTIONS ? DEFAULTS : readSettings(model.modelName, options);
  if (discriminantOf(model.schema)) {
    const base = baseOf(model);
    if (base === model || !settingsOf(base)) throw errors.baseWithoutPlugin(model.modelName);
    if (!isDeepStrictEqual(settings, settingsOf(base))) throw errors.optionsUnlikeBase(model.modelName, base.modelName);
  }
  addStoredPaths(model, settings.fields);
  adaptIndexes(model.schema, settings);
  bySchema.set(model.schema, settings);
  return settings;
}
