import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { Family, Link } from '../links/family';
import { linksReading, type Feed } from '../links/feed';
import { hitsAt, matters } from '../links/hits';
import { bareKeys } from '../values/paths';
import { STATE_COLLECTION } from './state';
import type { ChangeEvent } from './stream';
import { namespaceOf, type WatchList } from './watch-list';

/** Sources of one feed that changed. */
export interface ChangedSources {
  readonly links: Set<Link>;
  readonly ids: Map<string, unknown>;
}

/** A holder that was written. */
export interface ChangedHolder {
  readonly id: unknown;
  /** The paths of each update, in order. */
  readonly updates: (readonly string[])[];
  /** Whether only copies were written, as they are by any sync. */
  isEcho: boolean;
}

const WRITES = new Set(['insert', 'update', 'replace', 'delete']);

/** Change events, merged per source and per holder. */
export class Backlog {
  events = 0;
  /** When the oldest event happened. */
  since: number | undefined;
  /** The stream's place after the last event. */
  token: unknown;
  /** Whether a collection was dropped or renamed, which changes documents without an event for each. */
  isReplaced = false;
  readonly sources = new Map<Feed, ChangedSources>();
  readonly newSources = new Map<Feed, ChangedSources>();
  readonly holders = new Map<Family, Map<string, ChangedHolder>>();
  readonly markers = new Set<string>();
  readonly #list: WatchList;

  constructor(list: WatchList) {
    this.#list = list;
  }

  add(event: ChangeEvent): void {
    const { operationType, ns, id, paths } = event;
    this.events++;
    this.token = event._id;
    this.since ??= event.wallTime?.getTime() ?? (event.clusterTime && event.clusterTime.high * 1000);
    if (!WRITES.has(operationType)) this.isReplaced = true;
    else if (ns!.coll === STATE_COLLECTION) {
      if (operationType === 'insert' || paths?.includes('sentAt')) this.markers.add(id as string);
    } else {
      const watched = this.#list.collections.get(namespaceOf(ns!));
      for (const feed of watched?.feeds ?? []) this.#addSource(feed, event);
      if (operationType !== 'delete') for (const family of watched?.families ?? []) this.#addHolder(family, event);
    }
  }

  #addSource(feed: Feed, { operationType, id, paths }: ChangeEvent): void {
    let { links } = feed;
    if (operationType === 'delete') links = links.filter(({ rule }) => rule.onDelete === 'clear');
    else if (operationType === 'update' && paths) links = linksReading(feed, paths.map(bareKeys));
    if (links.length === 0) return;
    const among = operationType === 'insert' ? this.newSources : this.sources;
    const changed = entryOf(among, feed, (): ChangedSources => ({ links: new Set(), ids: new Map() }));
    for (const link of links) changed.links.add(link);
    changed.ids.set(idKey(id), id);
  }

  #addHolder(family: Family, { operationType, id, paths }: ChangeEvent): void {
    const isUpdate = operationType === 'update' && paths;
    const hits = isUpdate ? paths.flatMap((path) => hitsAt(family, family.members, path)).filter(matters) : undefined;
    if (hits?.length === 0) return;
    const holders = entryOf(this.holders, family, () => new Map<string, ChangedHolder>());
    const holder = entryOf(holders, idKey(id), (): ChangedHolder => ({ id, updates: [], isEcho: true }));
    holder.isEcho &&= !!hits?.every(({ kind }) => kind === 'copy');
    if (isUpdate) holder.updates.push(paths);
    else holder.updates.length = 0;
  }
}
