import { createHash } from 'node:crypto';
import type { Connection } from 'mongoose';
import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import type { AnyModel } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { upstreamFirst } from '../audit/audit';
import { typeOf } from '../declarations/rule';
import { errors } from '../errors';
import { atLink, familiesOn, feedsInto } from '../links/catalog';
import type { Family } from '../links/family';
import { sourcesOf, type Feed } from '../links/feed';

/** What one collection is to the worker: a home of holders, of sources, or of both. */
export interface Watched {
  readonly db: string;
  readonly coll: string;
  readonly families: Family[];
  readonly feeds: Feed[];
}

export interface WatchList {
  readonly families: readonly Family[];
  /** By `namespaceOf`. */
  readonly collections: ReadonlyMap<string, Watched>;
  /** Differs when the same stored data could call for other copies. */
  readonly fingerprint: string;
}

export const namespaceOf = ({ db, coll }: { db: string; coll?: string }): string => `${db}.${coll}`;

function describe(family: Family): string[] {
  return family.links
    .filter(({ rule }) => rule.copies.length > 0)
    .map((link) =>
      JSON.stringify([
        family.model.collection.name,
        link.place.path,
        link.members.map(({ schema }) => String(discriminantOf(schema)?.value)).sort(),
        sourcesOf(family, link)
          .map(({ modelName, collection }) => `${modelName} ${collection.name}`)
          .sort(),
        String(link.place.field.options.refPath),
        link.rule.onDelete,
        link.rule.copies.map((copy) => [copy.path, copy.from, String(copy.compute), typeOf(copy)]),
      ]),
    );
}

/** The collections that a connection's declarations involve, as its models stand now. */
export function watchListOf(connection: Connection): WatchList {
  const families = upstreamFirst(familiesOn(connection));
  if (families.length === 0) throw errors.noDeclarations();
  const collections = new Map<string, Watched>();
  function watch(model: AnyModel): Watched {
    const at = { db: model.db.name, coll: model.collection.name };
    return entryOf(collections, namespaceOf(at), () => ({ ...at, families: [], feeds: [] }));
  }
  for (const family of families) {
    watch(family.model).families.push(family);
    for (const feed of feedsInto(family)) {
      const { source, links } = feed;
      if (source.db.getClient() !== connection.getClient())
        throw errors.foreignSource(atLink(links[0]!), source.modelName);
      watch(source).feeds.push(feed);
    }
  }
  const fingerprint = createHash('sha256').update(families.flatMap(describe).sort().join('\n')).digest('hex');
  return { families, collections, fingerprint };
}
