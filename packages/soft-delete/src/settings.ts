import { isDeepStrictEqual } from 'node:util';
import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import { NO_OPTIONS } from '@mongoose-suite/core/define-plugin';
import { warnOnce } from '@mongoose-suite/core/errors/warn-once';
import { hasMongooseDelete } from '@mongoose-suite/core/mistakes/replaced-plugins';
import { baseOf } from '@mongoose-suite/core/schema/base-model';
import { sharedSlot } from '@mongoose-suite/core/shared-slot';
import { publishForm, softDeleteFormOf } from '@mongoose-suite/core/soft-delete-form';
import type { AnyModel, AnySchema } from '@mongoose-suite/core/types';
import { errors } from './errors';
import { findOtherForm, seemsInverted } from './form-hints';
import { adaptIndexes } from './indexes';
import { readOptions, type Options } from './options';
import { storedForm, type StoredForm } from './stored-form';
import { addStoredPaths } from './stored-paths';

/** A model's options, and what follows from them and from its schema. */
export interface Settings extends Options {
  readonly form: StoredForm;
  /** Whether the flag seems to mean "live", in which case removing "deleted" documents would remove the live ones. */
  readonly seemsInverted: boolean;
  /** Whether release 0.1.0 serves the model. Its hooks know nothing of this release's marks on a query. */
  readonly isFirstRelease: boolean;
}

const bySchema = sharedSlot<AnySchema, Settings>('soft-delete:settings', 1);

const plainSettings = (options: Options): Settings => ({
  ...options,
  form: storedForm(options.fields, options.values),
  seemsInverted: false,
  isFirstRelease: false,
});

const DEFAULTS = plainSettings(readOptions('', NO_OPTIONS));

function firstReleaseSettingsOf(model: AnyModel): Settings | undefined {
  const published = softDeleteFormOf(model);
  if (!published) return undefined;
  const [flag, at, by, deletion] = published.paths as [string, string, string, string];
  const settings = plainSettings({ ...DEFAULTS, fields: { flag, at, by, deletion } });
  return { ...settings, seemsInverted: seemsInverted(model, settings), isFirstRelease: true };
}

/** A model's settings, whichever copy of the package serves it; `undefined` when it does not soft-delete. */
export function settingsOf(model: AnyModel): Settings | undefined {
  return bySchema.get(model.schema) ?? firstReleaseSettingsOf(model);
}

/** The stored form of a model that soft-deletes. */
export const formOf = (model: AnyModel): StoredForm => settingsOf(model)!.form;

/** The server changes and deletes a time series' documents by their meta field alone, so they cannot be soft-deleted. */
export const isTimeSeries = (model: AnyModel): boolean => model.schema.options.timeseries != null;

/** Checks a compiled model's options, and gives its schema the stored paths and the indexes, once. */
export function settle(model: AnyModel, options: unknown): Settings {
  const settings = bySchema.get(model.schema) ?? settleSchema(model, options);
  publishForm(model, settings.form);
  return settings;
}

const comparable = ({ fields, values, strict, unique, expires, deletes }: Options): unknown[] => {
  return [fields, values, strict, unique, expires, deletes];
};

function checkBase(model: AnyModel, settings: Settings): void {
  const base = baseOf(model);
  const ofBase = base === model ? undefined : settingsOf(base);
  if (!ofBase) throw errors.baseWithoutPlugin(model.modelName);
  if (isDeepStrictEqual(comparable(settings), comparable(ofBase))) return;
  throw errors.optionsUnlikeBase(model.modelName, base.modelName);
}

function checkHints(model: AnyModel, settings: Settings): void {
  const subject = { model: model.modelName, path: settings.form.statePath };
  if (settings.seemsInverted && settings.expires !== undefined) throw errors.invertedFlag(subject, 'expires');
  const warning = settings.seemsInverted ? errors.invertedFlag(subject) : findOtherForm(model, settings);
  // A schema that still has mongoose-delete gets the warning that says so.
  if (warning && !hasMongooseDelete(model.schema)) warnOnce(warning);
}

function settleSchema(model: AnyModel, given: unknown): Settings {
  let settings = given === NO_OPTIONS ? DEFAULTS : plainSettings(readOptions(model.modelName, given));
  if (seemsInverted(model, settings)) settings = { ...settings, seemsInverted: true };
  if (discriminantOf(model.schema)) checkBase(model, settings);
  else checkHints(model, settings);
  addStoredPaths(model, settings);
  adaptIndexes(model.schema, settings.form, settings);
  bySchema.set(model.schema, settings);
  return settings;
}
