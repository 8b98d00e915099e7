import type { Fields } from '@mongoose-suite/core/types';
import { setOwn } from '@mongoose-suite/core/values/kinds';
import type { Copy } from '../declarations/rule';
import type { Family, Member } from '../links/family';
import { hitsAt, matters } from '../links/hits';
import { dangles } from '../sync/expected';
import { isPlural, sitesOf, type Site } from '../sync/sites';
import type { Sources } from '../sync/sources';
import { assign } from '../sync/statements';
import { sameTarget, targetsOf } from '../sync/targets';
import { cloneData } from '../values/paths';
import { putCopy } from '../values/put-copy';
import { fillCopies, fillSnapshots, isDefault, takeAt } from './fill-sites';
import type { Written } from './read-update';
import { updateSitesAt, type UpdateSite, type WrittenHit } from './update-sites';

export interface UpdateContext {
  readonly family: Family;
  /** The models that a matched document can be of. */
  readonly members: readonly Member[];
  /** A document's own save, whose subdocuments have their snapshots already. */
  readonly isSave: boolean;
  /** The paths under `$setOnInsert` that Mongoose added as defaults. */
  readonly defaults: readonly string[];
}

/**
 * Puts copies into an update beside the refs that it spells out, so that the two are stored as one.
 * Whatever that cannot settle is left to a review of the stored holders.
 */
export class UpdateFill {
  /** A copy of the update, which `apply` completes. */
  readonly update: Fields;
  /** Whether holders that the update matched have to be reviewed. */
  needsReview = false;
  /** Whether a holder that it inserted has to be. */
  reviewsInsert = false;
  readonly #context: UpdateContext;
  readonly #hits: readonly WrittenHit[];
  readonly #fills: UpdateSite[] = [];
  readonly #taken: { site: Site; path: string }[] = [];

  /** `undefined` for an update that bears on no copy. */
  static of(context: UpdateContext, update: Fields, written: readonly Written[]): UpdateFill | undefined {
    const { family, members } = context;
    const hits = written.flatMap((entry) => hitsAt(family, members, entry.path).map((hit) => ({ ...entry, ...hit })));
    return hits.some(matters) ? new UpdateFill(context, update, hits) : undefined;
  }

  private constructor(context: UpdateContext, update: Fields, hits: readonly WrittenHit[]) {
    this.update = Array.isArray(update) ? update : cloneData(update);
    this.#context = context;
    this.#hits = hits;
    const { family, members } = context;
    const found: UpdateSite[] = [];
    for (const hit of hits.filter(({ kind }) => kind !== 'copy')) {
      const sites = updateSitesAt({ family, member: members[0]! }, this.update, hit);
      if (!sites) this.#leave(hit);
      for (const site of sites ?? []) found.push(site);
    }

    const alone = found.filter(({ site, isAlone }) => isAlone && family.aimOf(site.rule).kind === 'fixed');
    const strays = hits.filter((hit) => hit.kind === 'copy' && !alone.some((fill) => isCopyOf(fill, hit)));
    for (const hit of strays.filter(matters)) this.#leave(hit);
    for (const fill of found) {
      const { site, hit, isAlone } = fill;
      // The server refuses two writes that reach one path, as `lines.$[].name` and `lines.0.name` do.
      const clashes =
        isAlone && strays.some((stray) => stray.kind === 'copy' && stray.ref.rule === site.rule && mayMeet(stray, hit));
      if (family.aimOf(site.rule).kind === 'fixed' && !clashes) {
        this.#fills.push(fill);
        continue;
      }
      this.#leave(hit);
      for (const copy of site.rule.snapshots) if (isDefault(site, copy)) putCopy(site.holder, copy.keys, undefined);
    }
    this.reviewsInsert ||= found.some(({ hit }) => hit.operator === '$setOnInsert');
  }

  /** The sites whose sources `apply` needs. */
  get sites(): Site[] {
    return this.#fills.map(({ site }) => site);
  }

  #leave({ operator }: Written): void {
    this.reviewsInsert = true;
    this.needsReview ||= operator !== '$setOnInsert';
  }

  #remove(path: string): void {
    for (const [operator, fields] of Object.entries(this.update as Record<string, Fields>)) {
      if (!Object.hasOwn(fields, path)) continue;
      delete fields[path];
      if (Object.keys(fields).length === 0) delete this.update[operator];
    }
  }

  #put({ operator, prefix }: WrittenHit, copy: Copy, value: unknown): void {
    const path = prefix + copy.path;
    this.#remove(path);
    if (operator !== '$setOnInsert') assign(this.update, path, value);
    else if (value !== undefined) setOwn(this.update.$setOnInsert as Fields, path, value);
  }

  #applySnapshot(fill: UpdateSite, copy: Copy, sources: Sources): void {
    const { site, hit } = fill;
    const path = hit.prefix + copy.path;
    const named = this.#hits.find((other) => other.path === path);
    const isByDefault = named?.operator === '$setOnInsert' && this.#context.defaults.includes(path);
    if (named && !isByDefault) {
      if (named.operator === '$setOnInsert') this.#leave(hit);
      return;
    }
    const value = takeAt(site, copy, sources);
    if (value === undefined && hit.operator === '$setOnInsert') return;
    this.#put(hit, copy, value);
    if (!this.#context.isSave) return;
    this.#taken.push({ site, path });
    this.#leave(hit);
  }

  apply(sources: Sources): void {
    for (const fill of this.#fills) {
      const { site, hit, isAlone } = fill;
      const { rule } = site;
      // The same id may be written again after its source has gone, and then the last values are to stay.
      const mayBeKept = hit.operator !== '$setOnInsert' && !isPlural(site) && dangles(site, sources);
      const keepsCopies = mayBeKept && rule.onDelete === 'keep';
      if (keepsCopies || (mayBeKept && isAlone && rule.snapshots.length > 0)) this.#leave(hit);
      if (isAlone) {
        for (const copy of keepsCopies ? [] : rule.copies) this.#put(hit, copy, takeAt(site, copy, sources));
        for (const copy of mayBeKept ? [] : rule.snapshots) this.#applySnapshot(fill, copy, sources);
      } else {
        if (!keepsCopies) fillCopies(site, sources);
        if (!this.#context.isSave) fillSnapshots(site, sources);
      }
    }
  }

  /** Mongoose also saves a ref that was set to the id it had. The stored holder shows which snapshots are to stay. */
  spareSnapshots(stored: Fields): void {
    const sites = this.#taken.length > 0 ? sitesOf(this.#context.family, stored) : [];
    for (const { site, path } of this.#taken) {
      const was = sites.find(({ prefix, rule }) => prefix === site.prefix && rule.signature === site.rule.signature);
      if (was && sameTarget(targetsOf(was)[0], targetsOf(site)[0])) this.#remove(path);
    }
  }
}

/** Whether a hit writes, whole, a copy that belongs to this ref and applies whenever the ref's write does. */
function isCopyOf({ site, hit }: UpdateSite, other: WrittenHit): boolean {
  if (other.kind !== 'copy' || other.ref.rule !== site.rule || other.path !== hit.prefix + other.copy.path)
    return false;
  return hit.operator !== '$setOnInsert' || other.operator === '$setOnInsert';
}

/** Whether two prefixes can stand for one subdocument. */
function mayMeet(a: WrittenHit, b: WrittenHit): boolean {
  const others = b.prefix.split('.');
  return a.prefix
    .split('.')
    .every((key, index) => key === others[index] || key[0] === '$' || others[index]?.[0] === '$');
}
