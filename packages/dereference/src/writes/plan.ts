import type { mongo } from 'mongoose';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { feedsFrom } from '../links/catalog';
import type { Family, Link, Member } from '../links/family';
import { linksReading, type Feed } from '../links/feed';
import { hitsAt } from '../links/hits';
import { sitesOf, type Site } from '../sync/sites';
import type { Sources } from '../sync/sources';
import type { Work } from '../sync/sync-sources';
import { allTargetsOf } from '../sync/targets';
import { bareKeys } from '../values/paths';
import { sameValue } from '../values/same-value';
import { fillCopies, fillSnapshots } from './fill-sites';
import { UpdateFill } from './fill-update';
import { conditionsOf, writtenBy, type Written } from './read-update';

/** One write as it reaches the collection: cast, and after every pre hook. */
export interface Step {
  readonly kind: 'insert' | 'update' | 'replace' | 'delete';
  readonly filter: Fields;
  /** The document, update or replacement. */
  readonly body?: Fields | undefined;
  readonly upsert?: boolean | undefined;
  readonly collation?: mongo.CollationOptions | undefined;
  readonly isSave?: boolean;
  /** Whether the document comes straight from its hooks, which filled it. */
  readonly isFilled?: boolean;
  readonly namedOnInsert?: readonly string[] | undefined;
}

/** What a step means for copies, in its own documents and in those that point at them. */
export interface Plan {
  readonly step: Step;
  /** What to send in place of the step's body. */
  readonly body: Fields | undefined;
  /** `undefined` where any path may be written. */
  readonly written: readonly Written[] | undefined;
  readonly defaults: readonly string[];
  /** The sites whose copies go into the body. */
  readonly sites: readonly Site[];
  readonly fill: UpdateFill | undefined;
  readonly needsReview: boolean;
  readonly reviewsInsert: boolean;
  /** What follows for each document that the step matches. */
  readonly works: readonly Work[];
}

function worksOf(model: AnyModel, select: (feed: Feed) => readonly Link[], areNew = false): Work[] {
  return feedsFrom(model, 'recent')
    .map((feed) => ({ feed, links: select(feed).filter(({ rule }) => rule.sync === 'inline'), areNew }))
    .filter(({ links }) => links.length > 0);
}

/** What follows when documents are added to a model's collection: a holder may have come first. */
export const worksOfInsert = (model: AnyModel): Work[] => worksOf(model, ({ links }) => links, true);

function membersFor({ members }: Family, filter: Fields): readonly Member[] {
  const conditions = members.length > 1 ? conditionsOf(filter) : [];
  const named = members.find(({ schema }) => {
    const discriminant = discriminantOf(schema);
    return conditions.some(([key, value]) => key === discriminant?.key && sameValue(value, discriminant.value));
  });
  return named ? [named] : members;
}

function planUpdate(model: AnyModel, family: Family, step: Step): Plan {
  const { filter, body, upsert, namedOnInsert, isSave = false } = step;
  const written = writtenBy(body!);
  const onInsert = (written ?? []).filter(({ operator }) => operator === '$setOnInsert').map(({ path }) => path);
  const defaults = namedOnInsert ? onInsert.filter((path) => !namedOnInsert.includes(path)) : [];
  const isHolder = family.links.length > 0;
  const members = membersFor(family, filter);
  const fill = isHolder && written ? UpdateFill.of({ family, members, isSave, defaults }, body!, written) : undefined;
  // An upsert also stores what its filter says.
  const isSeeded =
    isHolder && !!upsert && conditionsOf(filter).some(([path]) => hitsAt(family, members, path).length > 0);

  let works: Work[] | undefined;
  function worksOfUpdate(): Work[] {
    const paths = writtenBy(fill?.update ?? body!)?.filter(({ operator }) => operator !== '$setOnInsert');
    return worksOf(model, (feed) =>
      paths
        ? linksReading(
            feed,
            paths.map(({ path }) => bareKeys(path)),
          )
        : feed.links,
    );
  }
  return {
    step,
    body: fill?.update ?? body,
    written,
    defaults,
    fill,
    sites: fill?.sites ?? [],
    // Filling adds paths to the update, and may find that it cannot settle everything.
    get needsReview() {
      return isHolder && (!written || !!fill?.needsReview);
    },
    get reviewsInsert() {
      return isSeeded || this.needsReview || !!fill?.reviewsInsert;
    },
    get works() {
      return (works ??= worksOfUpdate());
    },
  };
}

const hasIdRef = ({ links }: Family): boolean => links.some(({ place }) => place.path === '_id');

/** Plans a step. Read `needsReview`, `reviewsInsert` and `works` only after `fillPlans`. */
export function planStep(model: AnyModel, family: Family, step: Step): Plan {
  if (step.kind === 'update') return planUpdate(model, family, step);
  const { kind, body, isFilled } = step;
  const isHolder = kind !== 'delete' && family.links.length > 0;
  const select = ({ links }: Feed): readonly Link[] =>
    kind === 'delete' ? links.filter(({ rule }) => rule.onDelete === 'clear') : links;
  // A replacement need not repeat the `_id` that it keeps.
  const lacksRef = kind === 'replace' && hasIdRef(family) && body!._id === undefined;
  return {
    step,
    body,
    written: undefined,
    defaults: [],
    fill: undefined,
    sites: isHolder && !isFilled ? sitesOf(family, body!) : [],
    needsReview: lacksRef,
    reviewsInsert: lacksRef,
    works: kind === 'insert' ? [] : worksOf(model, select),
  };
}

/** Puts the copies into what the steps will send, reading all their sources at once. */
export async function fillPlans(plans: readonly Plan[], sources: Sources): Promise<void> {
  await sources.load(allTargetsOf(plans.flatMap(({ sites }) => sites)));
  for (const { fill, sites } of plans) {
    if (fill) fill.apply(sources);
    for (const site of fill ? [] : sites) {
      fillCopies(site, sources);
      fillSnapshots(site, sources);
    }
  }
}

/** Whether the ids of the documents that a step matches have to be known. */
export const needsIds = (plan: Plan): boolean => plan.needsReview || plan.works.length > 0;

/** A document as it is stored. */
export const imageOf = (document: Fields): Fields => (isDocument(document) ? (document.toBSON() as Fields) : document);
