import type { Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Copy } from '../declarations/rule';
import type { Family } from '../links/family';
import type { Review } from '../sync/changes';
import { expectedAt, heldAt, mapEntries } from '../sync/expected';
import { isPlural, sitesOf, type Site } from '../sync/sites';
import type { Sources } from '../sync/sources';
import { sameTarget, targetsOf, type Target } from '../sync/targets';
import { sameValue } from '../values/same-value';
import type { Plan } from './plan';
import { isLiteral } from './update-sites';

/** What is known of one holder from before the write. */
export interface History {
  /** `undefined` if it was inserted, or was not seen in time. */
  readonly before: Fields | undefined;
  readonly isInserted: boolean;
  /** The steps that may have written it. */
  readonly plans: readonly Plan[];
}

const nameOf = (target: Target | undefined): string => (target ? `${target.feed.source.modelName} ${target.key}` : '');

const sameAims = (a: Site, b: Site): boolean =>
  targetsOf(a).length === targetsOf(b).length && targetsOf(a).every((to, index) => sameTarget(to, targetsOf(b)[index]));

const setsRef = ({ plans }: History, { prefix, rule }: Site): boolean =>
  plans.some(({ written = [] }) => written.some(({ path }) => path === prefix + rule.field.path));

/** A holder's former sites, found by where they stood or by what they pointed at. */
class Former {
  readonly #sites = new Map<string, Site[]>();

  constructor(family: Family, before: Fields | undefined) {
    for (const site of before ? sitesOf(family, before) : []) {
      try {
        for (const key of new Set([`@${site.prefix}`, ...targetsOf(site).map(nameOf)])) this.#add(site, key);
      } catch {
        // A ref to a model that is not registered had no source, and the write may be what corrects it.
      }
    }
  }

  #add(site: Site, key: string): void {
    entryOf(this.#sites, `${key} ${site.rule.field.path}`, () => []).push(site);
  }

  #find({ rule }: Site, key: string): Site[] {
    return (this.#sites.get(`${key} ${rule.field.path}`) ?? []).filter((was) => was.rule.signature === rule.signature);
  }

  at(site: Site): Site | undefined {
    return this.#find(site, `@${site.prefix}`)[0];
  }

  pointingAt(site: Site, target: Target | undefined): Site[] {
    return this.#find(site, nameOf(target));
  }

  /** Whether the same ids stood beside the same value, wherever in an array that was. */
  had(site: Site, copy: Copy): boolean {
    const candidates = this.pointingAt(site, targetsOf(site)[0]);
    return candidates.some((was) => sameAims(was, site) && sameValue(heldAt(was, copy), heldAt(site, copy)));
  }
}

/** Whether the write gave a snapshot a value of its own: by its path, or inside an object that it spelled out. */
function isNamed({ plans, isInserted }: History, site: Site, copy: Copy): boolean {
  const keys = (site.prefix + copy.path).split('.');
  return plans.some(({ written = [], defaults }) =>
    written.some(({ operator, path }) => {
      if (operator === '$setOnInsert' && (!isInserted || defaults.includes(path))) return false;
      const named = path.split('.');
      if (!named.every((key, index) => index >= keys.length || key === keys[index] || key.startsWith('$')))
        return false;
      return named.length >= keys.length || (isLiteral(operator) && heldAt(site, copy) !== undefined);
    }),
  );
}

/** Each id keeps the entry that it had, and the same id twice keeps both in their order. */
function entriesAfter(site: Site, copy: Copy, sources: Sources, former: Former): unknown {
  const entries = new Map<string, unknown[]>();
  const was = former.at(site) ?? former.pointingAt(site, targetsOf(site)[0])[0];
  if (was) {
    mapEntries(was, copy, (target, held) => {
      if (held !== undefined) entryOf(entries, nameOf(target), () => []).push(held);
    });
  }
  return mapEntries(site, copy, (target) => {
    const kept = entries.get(nameOf(target));
    if (kept?.length) return kept.shift();
    return sources.exists(target) ? sources.valueOf(site, copy, target) : undefined;
  });
}

function snapshotAfter(history: History, former: Former, site: Site, copy: Copy, sources: Sources): unknown {
  const held = heldAt(site, copy);
  if (former.had(site, copy) || isNamed(history, site, copy)) return held;
  const was = former.at(site);
  if (was && sameAims(was, site)) return held;
  if (isPlural(site)) return entriesAfter(site, copy, sources, former);
  const isByDefault =
    history.isInserted && history.plans.some(({ defaults }) => defaults.includes(site.prefix + copy.path));
  const isLeftOver = was !== undefined && sameValue(heldAt(was, copy), held);
  const isUnseen = !history.before && !history.isInserted;
  if (held !== undefined && !isByDefault && !isLeftOver && !(isUnseen && setsRef(history, site))) return held;
  const taken = expectedAt(site, copy, sources, false);
  return taken === undefined && isByDefault ? held : taken;
}

/** Judges holders by what they held before a write that could not fill their copies itself. */
export function reviewOf(family: Family, histories: ReadonlyMap<string, History>): Review {
  const formers = new Map<History, Former>();
  function recall(site: Site): [History, Former] {
    const history = histories.get(idKey(readPath(site.root, ['_id'])))!;
    return [history, entryOf(formers, history, () => new Former(family, history.before))];
  }
  return {
    trusts: (site, copy) => recall(site)[1].had(site, copy),
    snapshotAt: (site, copy, sources) => snapshotAfter(...recall(site), site, copy, sources),
  };
}
