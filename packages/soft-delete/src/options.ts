import { warnOnce } from '@mongoose-suite/core/errors/warn-once';
import { show, unknownPluginOptions } from '@mongoose-suite/core/errors/wording';
import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { errors } from './errors';
import type { FieldNames, FlagValues } from './stored-form';

const DEFAULT_VALUES: FlagValues = { live: false, deleted: true };
const DEFAULT_FIELDS = { flag: 'isDeleted', at: 'deletedAt', by: 'deletedBy', deletion: 'deletionId' };

/** The plugin's options, checked and complete. */
export interface Options {
  readonly fields: FieldNames;
  readonly values: FlagValues;
  /** How much of the stored form was given, and is not just the default. */
  readonly stated: 'nothing' | 'flag' | 'values';
  readonly strict: boolean;
  readonly unique: 'all' | 'live';
  /** In seconds. */
  readonly expires: number | undefined;
  readonly deletes: 'hard' | 'soft';
}

const PLUGIN_OPTIONS = ['fields', 'unique', 'expires', 'deletes', 'values', 'strict'];
const CALL_OPTIONS = {
  softDelete: ['by', 'session', 'timestamps'],
  restore: ['session', 'timestamps'],
  purge: ['session', 'cascade'],
};
const RESERVED_KEYS = ['_id', '__proto__', 'constructor', 'prototype'];
const SECONDS_IN: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800, y: 31_557_600 };
const DURATION = /^(\d+(?:\.\d+)?) ?([smhdwy]|(?:second|minute|hour|day|week|year)s?)$/;
const MAX_TTL_SECONDS = 2 ** 31 - 1;

function objectOf(model: string, name: string, given: unknown, example: string): Fields {
  if (given == null) return {};
  if (!isPlainObject(given)) throw errors.invalidOption(model, name, given, `an object such as ${example}`);
  return given;
}

function refuseUnknown(model: string, of: string, keys: readonly string[], known: readonly string[]): void {
  const unknown = keys.find((key) => !known.includes(key));
  if (unknown !== undefined) throw errors.unknownOption(model, of, unknown, known);
}

const isPath = (name: unknown): name is string =>
  typeof name === 'string' &&
  name.split('.').every((key) => /^(?!\$|\d+$)\S+$/.test(key) && !RESERVED_KEYS.includes(key));

function readFields(model: string, given: unknown): FieldNames {
  if (given == null) return DEFAULT_FIELDS;
  const names = objectOf(model, 'the option fields', given, "{ flag: 'deleted' }");
  const fields = { ...DEFAULT_FIELDS };
  const known = Object.keys(fields) as (keyof FieldNames)[];
  refuseUnknown(model, 'fields', Object.keys(names), known);
  const roles = known.filter((role) => role !== 'flag' || names.flag !== false);
  for (const role of roles) {
    const name = names[role] ?? fields[role];
    const wanted = `a path such as '${fields[role]}'${role === 'flag' ? ', or false to store no flag' : ''}`;
    if (!isPath(name)) throw errors.invalidOption(model, `fields.${role}`, name, wanted);
    fields[role] = name;
  }
  for (const role of roles) {
    const other = roles.find((other) => other !== role && `${fields[role]}.`.startsWith(`${fields[other]}.`));
    if (other) throw errors.invalidOption(model, `fields.${role}`, fields[role], `a path apart from fields.${other}`);
  }
  return Object.freeze(names.flag === false ? { ...fields, flag: false } : fields);
}

const isFlagValue = (value: unknown): boolean =>
  typeof value === 'boolean' || typeof value === 'string' || Number.isFinite(value);

function readValues(model: string, given: unknown, { flag }: FieldNames): FlagValues {
  if (given === undefined) return DEFAULT_VALUES;
  if (flag === false) throw errors.valuesWithoutFlag(model);
  const { live, deleted } = isPlainObject(given) ? given : ({} as Fields);
  if (isPlainObject(given)) refuseUnknown(model, 'values', Object.keys(given), ['live', 'deleted']);
  if (isFlagValue(live) && isFlagValue(deleted) && typeof live === typeof deleted && live !== deleted) {
    return Object.freeze({ live, deleted }) as FlagValues;
  }
  const wanted =
    'two different booleans, numbers or strings, such as { live: true, deleted: false } or { live: 0, deleted: 1 }';
  throw errors.invalidOption(model, 'the option values', given, wanted);
}

function readChoice<Choice>(model: string, name: string, given: unknown, choices: [Choice, Choice]): Choice {
  if (given === undefined) return choices[0];
  if (choices.includes(given as Choice)) return given as Choice;
  throw errors.invalidOption(model, `the option ${name}`, given, choices.map(show).join(' or '));
}

function readExpires(model: string, given: unknown): number | undefined {
  if (given === undefined) return undefined;
  const match = typeof given === 'string' ? DURATION.exec(given) : null;
  const seconds = match ? Math.round(Number(match[1]) * SECONDS_IN[match[2]![0]!]!) : given;
  if (typeof seconds === 'number' && Number.isInteger(seconds) && seconds > 0 && seconds <= MAX_TTL_SECONDS) {
    return seconds;
  }
  const wanted = `whole seconds from 1 to ${MAX_TTL_SECONDS}, or a time such as '30d' in s, m, h, d, w or y`;
  throw errors.invalidOption(model, 'the option expires', given, wanted);
}

export function readOptions(model: string, given: unknown): Options {
  const options = objectOf(model, 'the options argument of soft-delete', given, "{ unique: 'live' }");
  refuseUnknown(model, 'soft-delete', unknownPluginOptions(options, PLUGIN_OPTIONS), PLUGIN_OPTIONS);
  const fields = readFields(model, options.fields);
  const statesFlag = (options.fields as Fields | null | undefined)?.flag != null;
  return Object.freeze({
    fields,
    values: readValues(model, options.values, fields),
    stated: options.values !== undefined ? 'values' : statesFlag ? 'flag' : 'nothing',
    strict: readChoice(model, 'strict', options.strict, [false, true]),
    unique: readChoice<Options['unique']>(model, 'unique', options.unique, ['all', 'live']),
    expires: readExpires(model, options.expires),
    deletes: readChoice<Options['deletes']>(model, 'deletes', options.deletes, ['hard', 'soft']),
  });
}

export function refuseJoinOptions(model: string, given: unknown): void {
  const options = objectOf(model, 'the options argument of softDeleteJoins', given, '{}, or nothing');
  refuseUnknown(model, 'softDeleteJoins', unknownPluginOptions(options, []), []);
}

/** The options of one call of `softDelete`, `restore` or `purge`, checked. */
export function readCallOptions(model: string, call: keyof typeof CALL_OPTIONS, given: unknown): Fields {
  const known = CALL_OPTIONS[call];
  const options = objectOf(model, `the options argument of ${call}()`, given, `{ ${known.join(', ')} }`);
  refuseUnknown(model, `${call}()`, Object.keys(options), known);
  for (const name of ['timestamps', 'cascade']) readChoice(model, name, options[name], [true, false]);
  return options;
}

/** mongoose-delete has the option `withDeleted`, which does nothing here. */
export function warnOfWithDeleted(model: string, { withDeleted, ignoreSoftDelete }: Fields): void {
  if (withDeleted && !ignoreSoftDelete) warnOnce(errors.withDeletedOption(model));
}

/** Whether a query or a `bulkWrite` opts out. Only `true` does, so that a text such as `'false'` shows nothing. */
export function readOptOut(model: string, options: Fields): boolean {
  warnOfWithDeleted(model, options);
  const given = options.ignoreSoftDelete;
  if (given == null || typeof given === 'boolean') return given === true;
  throw errors.invalidOption(model, 'ignoreSoftDelete', given, 'true or false; only aggregate() takes model names');
}
