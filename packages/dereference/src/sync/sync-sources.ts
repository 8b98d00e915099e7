import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import { runEach } from '@mongoose-suite/core/database/sessions';
import type { Fields } from '@mongoose-suite/core/types';
import { errors } from '../errors';
import { atLink, feedsFrom } from '../links/catalog';
import { copyPathOf } from '../links/circles';
import type { Family, Link } from '../links/family';
import { linksReading, type Feed } from '../links/feed';
import { bareKeys } from '../values/paths';
import type { Scope } from './changes';
import { canFanOut, fanOut } from './fan-out';
import { holderFilter } from './holder-filter';
import { holderOptions, reconcile, type Reconciled } from './reconcile';
import type { Site } from './sites';
import { batchesOf, find, type Sync } from './sync';
import { targetOf, targetsOf } from './targets';

/** Declarations of one feed that a write bears on. */
export interface Work {
  readonly feed: Feed;
  readonly links: readonly Link[];
  /** New sources seldom have holders, and one search for all is cheaper than an update for each. */
  readonly areNew?: boolean;
}

const SOURCES_PER_BATCH = 1000;

// Circles are refused up front, but one through a ref that lists no models shows only in the data. Past the length
// of any declared chain it is followed only while values change, and in the end it is given up.
const LONGEST_DECLARED_CHAIN = 8;
const MAX_CHAIN = 1000;

/** The work that follows from writing the copies of these declarations: their holders are sources too. */
function workAfter(family: Family, links: readonly Link[], sync: Sync): Work[] {
  const feeds = feedsFrom(family.model);
  if (feeds.length === 0) return [];
  const paths = links.flatMap((link) => link.rule.all.map((copy) => bareKeys(copyPathOf(link, copy))));
  for (const { loops } of family.members) paths.push(...loops.map(({ path }) => bareKeys(path)));
  return feeds
    .map((feed) => ({
      feed,
      links: linksReading(feed, paths).filter(({ rule }) => sync.followsAll || rule.sync === 'inline'),
    }))
    .filter((work) => work.links.length > 0);
}

async function syncBatch(work: Work, ids: readonly unknown[], sync: Sync, depth: number): Promise<void> {
  const { feed, links, areNew } = work;
  const { family } = feed;
  const isDirect = (link: Link): boolean => canFanOut(feed, link) && workAfter(family, [link], sync).length === 0;
  const direct = areNew ? [] : links.filter(isDirect);
  const isDone = direct.length > 0 && (await fanOut(feed, direct, ids, sync));
  const rest = isDone ? links.filter((link) => !direct.includes(link)) : links;
  if (rest.length === 0) return;

  const keys = new Set(ids.map((id) => targetOf(feed, id).key));
  const signatures = new Set(rest.map(({ rule }) => rule.signature));
  const only = (site: Site): boolean =>
    signatures.has(site.rule.signature) &&
    targetsOf(site).some((to) => to?.feed.source === feed.source && keys.has(to.key));
  const next = workAfter(family, rest, sync);
  for await (const holders of batchesOf(
    find(family.model, holderFilter(family, rest, ids), holderOptions(family, sync)),
  )) {
    sync.signal?.throwIfAborted();
    const { findings, written } = await reconcile(family, holders, sync, { only });
    // Holders that were true already go on too: an earlier sync may have failed between them and their own holders.
    const reached =
      depth < LONGEST_DECLARED_CHAIN ? findings.filter(({ sites }) => sites.length > 0) : [...written.values()];
    await syncSources(
      next,
      reached.map(({ doc }) => doc._id),
      sync,
      depth + 1,
    );
  }
}

/** Makes the copies of these sources true, to the end of every chain. */
export async function syncSources(
  works: readonly Work[],
  ids: readonly unknown[],
  sync: Sync,
  depth = 0,
): Promise<void> {
  if (works.length === 0 || ids.length === 0) return;
  if (depth > MAX_CHAIN)
    return sync.onFailure({ id: ids[0], error: errors.endlessChain(atLink(works[0]!.links[0]!), ids[0]) });
  for (const batch of chunkIds(ids, SOURCES_PER_BATCH)) {
    sync.signal?.throwIfAborted();
    await runEach(sync.session, works, (work) => syncBatch(work, batch, sync, depth));
  }
}

/** Makes these stored holders true, and then whatever copies from them. `onFailure` hears of these holders only. */
export async function syncHolders(
  family: Family,
  holders: readonly Fields[],
  sync: Sync,
  scope: Scope = {},
  onFailure = sync.onFailure,
): Promise<Reconciled> {
  const reconciled = await reconcile(family, holders, { ...sync, onFailure }, scope);
  if (reconciled.written.size > 0) {
    const ids = Array.from(reconciled.written.values(), ({ doc }) => doc._id);
    await syncSources(workAfter(family, family.links, sync), ids, sync);
  }
  return reconciled;
}
