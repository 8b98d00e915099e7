import type { AnyModel } from '@mongoose-suite/core/types';
import { entryOf, groupBy } from '@mongoose-suite/core/values/groups';
import { byIds, chunksOf } from './by-ids';
import type { Graph, Relation, Store } from './graph';
import { projectionOf, type Job } from './job';
import { identify, visitChildren, type Identified, type Reference } from './references';
import { stampReader, type Stamp } from './stamp';

/** A root of a restore, or a document that went with one. */
export interface PlanMember extends Identified {
  readonly store: Store;
  readonly model: AnyModel;
  /** `undefined` on a root that was flagged by hand. */
  readonly stamp: Stamp | undefined;
  /** `false` where an interrupted restore has made it live and not yet cleared its stamp. */
  readonly isDeleted: boolean;
  /** The member through which it was found; `undefined` on a root. */
  readonly foundBy: PlanMember | undefined;
  /** The members that it refers to by `'cascade'`. */
  parents?: PlanMember[];
  children?: PlanMember[];
  /** The deletion that it stays in, since one of its parents does. */
  joins?: Stamp;
}

export interface RestorePlan {
  /** The roots, then each level of what went with them. */
  readonly levels: readonly (readonly PlanMember[])[];
  /** The relations whose children need no reading, as each has one parent and no children, by the parents' collection. */
  readonly unread: ReadonlyMap<Store, readonly Relation[]>;
}

function canGoUnread(graph: Graph, { child, holder, isExact, isSingle }: Relation): boolean {
  const hasOneParent = isSingle && child.relations.filter(({ action }) => action === 'cascade').length === 1;
  if (!isExact || !hasOneParent || graph.relationsTo(child, 'cascade').length > 0) return false;
  const schemas = [holder, ...Object.values(holder.discriminators ?? {})].map(({ schema }) => schema);
  return !schemas.some((schema) => schema.indexes().some(([, index]) => index.unique && index.partialFilterExpression));
}

const canBeHeld = (member: PlanMember): boolean => member.isDeleted && member.foundBy !== undefined && !member.joins;

/** Marks the members that have a deleted parent which is no member, and all that depend on them. */
async function holdBack(job: Job, outside: readonly (readonly [PlanMember, Reference])[]): Promise<void> {
  const stampOf = stampReader();
  const held: PlanMember[] = [];
  function hold(member: PlanMember, stamp: Stamp | undefined): void {
    if (!stamp || !canBeHeld(member)) return;
    member.joins = stamp;
    held.push(member);
  }

  for (const [{ bases, form }, pairs] of groupBy(outside, ([, parent]) => parent.store)) {
    const stamps = new Map<string, Stamp | undefined>();
    const projection = projectionOf(form!.paths);
    for (const chunk of chunksOf(new Map(pairs.map(([, parent]) => [parent.key, parent])).values())) {
      for await (const rows of job.read(bases[0]!, { ...byIds(chunk), ...form!.deletedFilter() }, projection)) {
        for (const row of rows) stamps.set(identify(row).key, stampOf(row, form!));
      }
    }
    for (const [member, parent] of pairs) hold(member, stamps.get(parent.key));
  }
  for (const member of held) for (const child of member.children ?? []) hold(child, member.joins);
}

/** Finds what went with the roots, and which of it must stay deleted. It writes nothing. */
export async function planRestore(job: Job, roots: readonly PlanMember[]): Promise<RestorePlan> {
  const { graph } = job;
  const stampOf = stampReader();
  const isOneDeletion = roots.every(({ stamp }) => stamp === roots[0]!.stamp);
  const unread = new Map<Store, Relation[]>();
  for (const store of isOneDeletion ? graph.reached : []) {
    const relations = graph.relationsTo(store, 'cascade').filter((relation) => canGoUnread(graph, relation));
    unread.set(store, relations);
  }
  const known = new Map([[graph.root, new Map(roots.map((root) => [root.key, root]))]]);
  const otherParents: [PlanMember, Reference][] = [];

  async function follow(
    relation: Relation,
    store: Store,
    members: Map<string, PlanMember>,
    next: PlanMember[],
  ): Promise<void> {
    const { child, holder } = relation;
    const form = child.form!;
    const seen = entryOf(known, child, () => new Map());
    const state = { [form.deletion]: isOneDeletion ? roots[0]!.stamp!.id : { $ne: null } };
    await visitChildren(job, relation, { store, members }, state, (row, parents, others) => {
      const { id, key } = identify(row);
      let member = seen.get(key);
      if (!member) {
        const foundBy = parents.find(({ stamp }) => stamp!.key === stampOf(row, form)?.key);
        if (!foundBy) return;
        const { stamp } = foundBy;
        member = { id, key, store: child, model: holder, stamp, isDeleted: form.isDeleted(row), foundBy };
        seen.set(key, member);
        next.push(member);
      }
      if (member.parents) return;
      member.parents = [...parents];
      for (const other of others) otherParents.push([member, other]);
    });
  }

  const levels = [roots];
  for (let level = roots.filter(({ stamp }) => stamp); level.length > 0;) {
    const next: PlanMember[] = [];
    for (const [store, items] of groupBy(level, (member) => member.store)) {
      const relations = graph
        .relationsTo(store, 'cascade')
        .filter((relation) => !unread.get(store)?.includes(relation));
      const members = new Map(relations.length > 0 ? items.map((member) => [member.key, member]) : []);
      for (const relation of relations) await follow(relation, store, members, next);
    }
    if (next.length > 0) levels.push(next);
    level = next;
  }

  const outside = otherParents.filter(([member, { store, key }]) => {
    const parent = known.get(store)?.get(key);
    if (parent) member.parents!.push(parent);
    return !parent && canBeHeld(member);
  });
  for (const level of levels) {
    for (const member of level) for (const parent of member.parents ?? []) (parent.children ??= []).push(member);
  }
  await holdBack(job, outside);
  return { levels, unread };
}
