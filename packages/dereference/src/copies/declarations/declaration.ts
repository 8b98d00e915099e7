import { fieldsOf, type Field } from '@mongoose-suite/core/schema/fields';
import { hasRef } from '@mongoose-suite/core/schema/refs';
import type { AnySchema, Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readWithin } from '../../derived/within';
import { errors, type At } from '../../errors';
import { isMixed, slotAt, type Slot } from '../../values/cast-copy';
import { isPath, type Keys } from '../../values/paths';

/** One copy or snapshot. */
export interface Copy {
  /** The holder path as it was declared. */
  readonly name: string;
  /** From the document or subdocument whose schema has the ref. */
  readonly path: string;
  readonly keys: Keys;
  readonly slot: Slot;
  /** Whether it has the same parent as the ref, so that wherever the ref can be set, it can too. */
  readonly isBeside: boolean;
  readonly from: readonly Keys[];
  readonly compute: ((source: Fields) => unknown) | undefined;
}

/** The `dereference` option of one ref, checked. */
export interface Declaration {
  readonly field: Field;
  readonly copies: readonly Copy[];
  readonly snapshots: readonly Copy[];
  /** Copies, then snapshots. */
  readonly all: readonly Copy[];
  readonly onDelete: 'keep' | 'clear';
  readonly sync: 'inline' | 'worker';
  /** Paths of the top document that a source has to share with it. */
  readonly within: readonly string[];
  /** Equal for the declarations that discriminators inherit from one base. */
  readonly signature: string;
}

const KEYS = ['copy', 'snapshot', 'onDelete', 'sync', 'within'];

/** The field options that can have a ref populated by another path of its source than `_id`. */
const POPULATING = ['populateField', 'autopopulate', 'populate'];

const serials = new WeakMap<object, number>();
let nextSerial = 0;

export const declares = ({ options }: Field): boolean => options.dereference !== undefined;

function choose<Choice extends string>(at: At, declared: Fields, key: string, choices: readonly Choice[]): Choice {
  const given = declared[key] ?? choices[0];
  if (!choices.includes(given as Choice)) throw errors.badChoice(at, key, given, choices);
  return given as Choice;
}

function readOrigin(at: At, name: string, origin: unknown): Pick<Copy, 'from' | 'compute'> {
  if (isPath(origin)) return { from: [origin.split('.')], compute: undefined };
  if (!isPlainObject(origin)) throw errors.badCopy(at, name, origin);
  const { from, compute, ...others } = origin;
  for (const key of Object.keys(others)) throw errors.unknownKey(at, `the copy '${name}'`, key, ['from', 'compute']);
  if (!Array.isArray(from) || from.length === 0 || !from.every(isPath) || typeof compute !== 'function') {
    throw errors.badCopy(at, name, origin);
  }
  return { from: from.map((path) => path.split('.')), compute: compute as Copy['compute'] };
}

function mirrors(slot: Slot, { containers }: Field): boolean {
  if (!('field' in slot)) return containers.length === 0;
  const own = slot.field.containers;
  return containers.every((container, depth) => (depth < own.length ? own[depth] === container : isMixed(slot.field)));
}

function readCopy(at: At, field: Field, name: string, origin: unknown): Copy {
  const parent = field.keys.slice(0, -1);
  const keys = [...parent, ...name.split('.')];
  const source = readOrigin(at, name, origin);
  const slot = isPath(name) ? slotAt(field.schema, keys) : undefined;
  if (!slot) {
    const others = fieldsOf(field.schema).filter((other) => other.type && other.path !== field.path);
    const known = others.map((other) => other.keys.slice(parent.length).join('.')).filter(Boolean);
    throw errors.unknownHolderPath(at, name, known);
  }
  if (!mirrors(slot, field)) {
    const wanted = field.containers.map((container) => (container === 'map' ? 'a Map' : 'an array'));
    throw errors.wrongShape(at, name, wanted);
  }
  return { name, path: keys.join('.'), keys, slot, isBeside: keys.length === field.keys.length, ...source };
}

function readCopies(at: At, field: Field, key: string, list: unknown): Copy[] {
  if (list === undefined) return [];
  if (Array.isArray(list) && list.every(isPath)) return list.map((name) => readCopy(at, field, name, name));
  if (!isPlainObject(list)) throw errors.badList(at, key, list);
  return Object.entries(list).map(([name, origin]) => readCopy(at, field, name, origin));
}

/** Two functions with the same text may close over different values, so they are told apart by identity. */
function serialOf(value: unknown): unknown {
  if (typeof value !== 'function') return value;
  return entryOf(serials, value, () => nextSerial++);
}

/** The type that a copy is cast to, as plain data. */
export function typeOf({ slot }: Copy): unknown {
  const fields = 'field' in slot ? [slot.field] : slot.nested;
  return fields.map(({ path, containers, leaf, variants }) => [
    path,
    containers,
    leaf?.instance,
    variants.map(({ schema }) => Object.keys(schema.paths)),
  ]);
}

export function readDeclaration(at: At, field: Field, topSchema: AnySchema): Declaration {
  const { dereference: declared, ref, refPath } = field.options;
  if (!isPlainObject(declared)) throw errors.notAnObject(at, declared);
  for (const key of Object.keys(declared)) {
    if (!KEYS.includes(key)) throw errors.unknownKey(at, 'dereference', key, KEYS);
  }
  if (!field.type || field.variants.length > 0) throw errors.notAnId(at);
  if (!hasRef(field)) throw errors.notARef(at);
  for (const option of POPULATING) {
    const { foreignField = '_id' } = (field.options[option] ?? {}) as Fields;
    if (foreignField !== '_id') throw errors.foreignField(at, option, foreignField);
  }
  const within = readWithin(at, topSchema, declared.within);
  const onDelete = choose(at, declared, 'onDelete', ['keep', 'clear'] as const);
  const sync = choose(at, declared, 'sync', ['inline', 'worker'] as const);
  const copies = readCopies(at, field, 'copy', declared.copy);
  const snapshots = readCopies(at, field, 'snapshot', declared.snapshot);
  const all = [...copies, ...snapshots];
  if (all.length === 0) throw errors.nothingToCopy(at);
  const signature = JSON.stringify([
    [field.path, field.containers, serialOf(ref), serialOf(refPath), onDelete, sync, within, copies.length],
    all.map((copy) => [copy.path, copy.from, serialOf(copy.compute), typeOf(copy)]),
  ]);
  return { field, copies, snapshots, all, onDelete, sync, within, signature };
}
