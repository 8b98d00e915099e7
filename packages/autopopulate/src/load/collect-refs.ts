import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { throughGetters } from '@mongoose-suite/core/adapter/populate-options';
import { standsFor } from '@mongoose-suite/core/adapter/populated-marks';
import { findModel } from '@mongoose-suite/core/database/find-model';
import type { Field } from '@mongoose-suite/core/schema/fields';
import { targetRefAt } from '@mongoose-suite/core/populate/target-ref';
import { hasDynamicRef } from '@mongoose-suite/core/schema/refs';
import type { AnyModel } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { visitHolders, visitLeaves, type Positions } from '@mongoose-suite/core/values/visit';
import type { Document } from 'mongoose';
import { loadedTest } from './loaded';
import type { Request, Source } from './requests';
import { Targets, want, type Target, type Wanted } from './targets';

/** One value of a ref. */
export interface Pick {
  readonly value: unknown;
  /** `undefined` where the value stays as it is. */
  readonly wanted: Wanted | undefined;
}

/** One field of one holder, with its values in the order of `visitLeaves`. */
export interface Site {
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
  readonly sites: ReadonlyMap<Source, readonly Site[]>;
  readonly targets: readonly Target[];
}

const TOP: Positions = [];

function idIn(value: unknown): unknown {
  if (isDocument(value)) return standsFor(value);
  return isPlainObject(value) && value._id != null ? value._id : value;
}

function sitesOf(source: Source, targets: Targets, afterWrite: boolean): Site[] {
  const { model, choice, docs } = source;
  const { place, options } = choice;
  const isDynamic = options.model == null && hasDynamicRef(place.field);
  const fixedRef = options.model ?? place.field.options.ref;
  const isMixed = place.field.leaf?.instance === 'Mixed' && place.field.containers.length === 0;
  // What `transform` or `lean` made of a target cannot be told from an id by its looks.
  const isOpaque = afterWrite && Boolean(options.transform || options.options?.lean);
  const connection = (options.connection as AnyModel['db'] | undefined) ?? model.db;
  const { ObjectId } = model.base.Types;
  const isLoaded = loadedTest(place);
  const sites: Site[] = [];
  let site: Site;

  const refOf = (inner: Positions): unknown =>
    isDynamic ? targetRefAt(model, place, { ...site, positions: [...site.positions, ...inner] }) : fixedRef;

  function pick(value: unknown, inner: Positions, again = false): void {
    const target = value == null ? undefined : targets.of(source, refOf(inner));
    site.target ??= target;
    const isBareId = typeof value !== 'object' || value instanceof ObjectId;
    if (!target || (!isBareId && !again && isLoaded(value, site.root, site.holder))) {
      site.picks.push({ value, wanted: undefined });
      return;
    }
    const id = isBareId ? value : idIn(value);
    const key: unknown = options.options?.getters ? throughGetters(place.field.type!, id, site.holder) : id;
    site.picks.push({ value, wanted: want(target, site.root, key) });
  }

  function collect(root: object, holder: object, positions: Positions): void {
    const stored = readPath(holder, place.field.keys);
    if (stored == null) return;
    if (isOpaque && (root as Document).populated(place.path) && !(holder as Document).isModified(place.field.path)) {
      return;
    }
    const field = isMixed && Array.isArray(stored) ? { ...place.field, containers: ['array' as const] } : place.field;
    sites.push((site = { root, holder, positions, field, picks: [], target: undefined }));
    if (field.containers.length === 0) pick(stored, TOP);
    else visitLeaves(holder, field, pick);
    // A new entry can only be ordered among the others by loading those again.
    if (afterWrite && site.target?.isPerRoot && site.picks.some(({ wanted }) => wanted)) {
      site.picks.length = 0;
      visitLeaves(holder, field, (value, inner) => pick(value, inner, true));
    }
    if (site.target || site.picks.some(({ value }) => value != null)) return;
    const ref = refOf(field.containers.map(() => 0));
    if (findModel(connection, ref)) site.target = targets.of(source, ref);
  }

  for (const root of docs) {
    if (place.parent) visitHolders(root, place, (holder, positions) => collect(root, holder, [...positions]));
    else collect(root, root, TOP);
  }
  return sites;
}

/** Reads a request's ids out of its documents, and sorts them by target model. */
export function collectRefs(request: Request, inSeries: boolean): Collected {
  const targets = new Targets(inSeries);
  const sites = new Map(request.sources.map((source) => [source, sitesOf(source, targets, request.afterWrite)]));
  return { request, sites, targets: targets.all() };
}
