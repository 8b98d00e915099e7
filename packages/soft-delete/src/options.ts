import { unknownPluginOptions } from '@mongoose-suite/core/errors/wording';
import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { errors } from './errors';

/** The paths of the four stored fields. */
export type FieldNames = Readonly<Record<'flag' | 'at' | 'by' | 'deletion', string>>;

const DEFAULT_FIELDS: FieldNames = { flag: 'isDeleted', at: 'deletedAt', by: 'deletedBy', deletion: 'deletionId' };

/** The plugin's options, checked and complete. */
export interface Settings {
  readonly fields: FieldNames;
  readonly unique: 'all' | 'live';
  /** In seconds. */
  readonly expires: number | undefined;
  readonly deletes: 'hard' | 'soft';
}

const PLUGIN_OPTIONS = ['fields', 'unique', 'expires', 'deletes'];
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
  const roles = Object.keys(fields) as (keyof FieldNames)[];
  refuseUnknown(model, 'fields', Object.keys(names), roles);
  for (const role of roles) {
    const name = names[role] ?? fields[role];
    if (!isPath(name)) throw errors.invalidOption(model, `fields.${role}`, name, `a path such as '${fields[role]}'`);
    fields[role] = name;
  }
  for (const role of roles) {
    const other = roles.find((other) => other !== role && `${fields[role]}.`.startsWith(`${fields[other]}.`));
    if (other) throw errors.invalidOption(model, `fields.${role}`, fields[role], `a path apart from fields.${other}`);
  }
  return Object.freeze(fields);
}

function readChoice<Choice>(model: string, name: string, given: unknown, choices: [Choice, Choice]): Choice {
  if (given === undefined) return choices[0];
  if (choices.includes(given as Choice)) return given as Choice;
  throw errors.invalidOption(model, `the option ${name}`, given, `'${choices.join("' or '")}'`);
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

export function readSettings(model: string, given: unknown): Settings {
  const options = objectOf(model, 'the options argument of soft-delete', given, "{ unique: 'live' }");
  refuseUnknown(model, 'soft-delete', unknownPluginOptions(options, PLUGIN_OPTIONS), PLUGIN_OPTIONS);
  return Object.freeze({
    fields: readFields(model, options.fields),
    unique: readChoice<Settings['unique']>(model, 'unique', options.unique, ['all', 'live']),
    expires: readExpires(model, options.expires),
    deletes: readChoice<Settings['deletes']>(model, 'deletes', options.deletes, ['hard', 'soft']),
  });
}

export function refuseJoinOptions(model: string, given: unknown): void {
  const options = objectOf(model, 'the options argument of softDeleteJoins', given, '{}, or nothing');
  refuseUnknown(model, 'softDeleteJoins', unknownPluginOptions(options, []), []);
}

/** The options of one call of `softDelete`, `restore` or `purge`, checked. */
export function readCallOptions(model: string, call: string, given: unknown): Fields {
  const known = call === 'softDelete' ? ['by', 'session'] : ['session'];
  const options = objectOf(model, `the options argument of ${call}()`, given, `{ ${known.join(', ')} }`);
  refuseUnknown(model, `${call}()`, Object.keys(options), known);
  return options;
}

/** Whether a query or a `bulkWrite` opts out. Only `true` does, so that a text such as `'false'` shows nothing. */
export function readOptOut(model: string, given: unknown): boolean {
  if (given == null || typeof given === 'boolean') return given === true;
  throw errors.invalidOption(model, 'ignoreSoftDelete', given, 'true or false; only aggregate() takes model names');
}
