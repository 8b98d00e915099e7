import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { standsFor } from '@mongoose-suite/core/adapter/populated-marks';
import { withGetters } from '@mongoose-suite/core/adapter/stored-values';
import { findModel } from '@mongoose-suite/core/database/find-model';
import { storedKey } from '@mongoose-suite/core/filled/assigned-ids';
import { entriesToKeep, isLoaded, readStored, type Kept } from '@mongoose-suite/core/filled/show-targets';
import type { Field } from '@mongoose-suite/core/schema/fields';
import { targetRefAt } from '@mongoose-suite/core/populate/target-ref';
import { hasDynamicRef } from '@mongoose-suite/core/schema/refs';
import type { AnyModel } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { visitHolders, visitLeaves, type Positions } from '@mongoose-suite/core/values/visit';
import { dropIfRefChanged } from './changed-refs';
import type { Request, Source } from './requests';
import { Targets, want, type Target, type Wanted } from './targets';

/** One value of a ref. */
export interface Pick {
  readonly value: unknown;
  /** `undefined` where the value stays as it is. */
  readonly wanted: Wanted | undefined;
  /** After a write, what showed for this id and may stay. */
  readonly kept?: Kept | undefined;
}

/** One field of one holder, with its values in the order of `visitLeaves`. */
export interface Occurrence {
  readonly root: object;
  readonly holder: object;
  readonly positions: Positions;
  readonly field: Field;
  readonly picks: Pick[];
  /** The model that `populated` records: that of the first value, or the one that a first value would have. */
  target: Target | undefined;
}

/** What one request needs from the database, and where it goes. */
export interface Collected {
  readonly request: Request;
  readonly occurrences: ReadonlyMap<Source, readonly Occurrence[]>;
  readonly targets: readonly Target[];
  /** For a path in subdocuments, the model that marks a top document which has none of them. */
  readonly emptyTargets: ReadonlyMap<Source, Target | undefined>;
}

const TOP: Positions = [];

function idIn(value: unknown): unknown {
  if (isDocument(value)) return standsFor(value);
  return isPlainObject(value) && value._id != null ? value._id : value;
}

function occurrencesOf(source: Source, targets: Targets, afterWrite: boolean): Occurrence[] {
  const { model, choice, docs } = source;
  const { schemaPath, options } = choice;
  const isDynamic = options.model == null && hasDynamicRef(schemaPath.field);
  const fixedRef = options.model ?? schemaPath.field.options.ref;
  const isMixed = schemaPath.field.leaf?.instance === 'Mixed' && schemaPath.field.containers.length === 0;
  const connection = (options.connection as AnyModel['db'] | undefined) ?? model.db;
  const { ObjectId } = model.base.Types;
  const occurrences: Occurrence[] = [];
  let occurrence: Occurrence;
  let toKeep: ReadonlyMap<string, Kept> | undefined;

  const refOf = (inner: Positions): unknown =>
    isDynamic
      ? targetRefAt(model, schemaPath, { ...occurrence, positions: [...occurrence.positions, ...inner] })
      : fixedRef;

  function pick(value: unknown, inner: Positions): void {
    const target = value == null ? undefined : targets.of(source, refOf(inner));
    occurrence.target ??= target;
    const isBareId = typeof value !== 'object' || value instanceof ObjectId;
    if (!target) {
      occurrence.picks.push({ value, wanted: undefined });
      return;
    }
    const id = isBareId ? value : idIn(value);
    const key = options.options?.getters ? withGetters(schemaPath.field.type, id, occurrence.holder) : id;
    occurrence.picks.push({ value, wanted: want(target, occurrence.root, key), kept: toKeep?.get(storedKey(value)) });
  }

  function collect(root: object, holder: object, positions: Positions): void {
    const stored = readPath(holder, schemaPath.field.keys);
    if (stored == null) return;
    const field =
      isMixed && Array.isArray(stored) ? { ...schemaPath.field, containers: ['array' as const] } : schemaPath.field;
    occurrences.push((occurrence = { root, holder, positions, field, picks: [], target: undefined }));
    if (field.containers.length === 0) pick(stored, TOP);
    else visitLeaves(holder, field, pick);
    if (occurrence.target || occurrence.picks.some(({ value }) => value != null)) return;
    const ref = refOf(field.containers.map(() => 0));
    if (findModel(connection, ref)) occurrence.target = targets.of(source, ref);
  }

  /** A field that was edited is loaded whole, since a new entry can only be ordered and counted among the others. */
  function collectUnloaded(root: object, holder: object, positions: Positions): void {
    if (isDynamic) dropIfRefChanged(source, connection, { root, holder, positions });
    if (isLoaded(holder, schemaPath.field)) return;
    toKeep = entriesToKeep(holder, schemaPath.field);
    readStored(holder, schemaPath.field, () => collect(root, holder, positions));
  }

  const visit = afterWrite ? collectUnloaded : collect;
  for (const root of docs) {
    if (schemaPath.parent) visitHolders(root, schemaPath, (holder, positions) => visit(root, holder, [...positions]));
    else visit(root, root, TOP);
  }
  return occurrences;
}

function emptyTargetOf(source: Source, targets: Targets): Target | undefined {
  const { schemaPath, options } = source.choice;
  if (!schemaPath.parent || !isDocument(source.docs[0])) return undefined;
  const ref = options.model ?? (hasDynamicRef(schemaPath.field) ? undefined : schemaPath.field.options.ref);
  const connection = (options.connection as AnyModel['db'] | undefined) ?? source.model.db;
  return findModel(connection, ref) ? targets.of(source, ref) : undefined;
}

/** Reads a request's ids out of its documents, and sorts them by target model. */
export function collectRefs(request: Request, inSeries: boolean): Collected {
  const targets = new Targets(inSeries);
  const occurrences = new Map(
    request.sources.map((source) => [source, occurrencesOf(source, targets, request.afterWrite)]),
  );
  const emptyTargets = new Map(request.sources.map((source) => [source, emptyTargetOf(source, targets)]));
  return { request, occurrences, emptyTargets, targets: targets.all() };
}
