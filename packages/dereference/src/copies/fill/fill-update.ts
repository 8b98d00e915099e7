import type { Fields } from '@mongoose-suite/core/types';
import { setOwn } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Step } from '../../derived/derived';
import type { Copy } from '../declarations/declaration';
import type { Hierarchy, HolderModel } from '../relations/hierarchy';
import { affectedPathsAt, matters } from '../relations/affected-paths';
import { dangles } from '../occurrences/expected';
import { isPlural, occurrencesOf, type Occurrence } from '../occurrences/occurrence';
import type { Sources } from '../occurrences/sources';
import { assign } from '../sync/statements';
import { sameTarget } from '../occurrences/target';
import { targetsOf } from '../occurrences/targets-of';
import { cloneData } from '../../values/paths';
import { putCopy } from '../../values/put-copy';
import { fillCopies, fillSnapshots, isDefault, takeAt } from './fill-occurrence';
import type { Written } from '../../derived/read-update';
import { withinOfUpdate } from './within-of-update';
import { updateOccurrencesAt, type UpdateOccurrence, type AffectedWrite } from './update-occurrences';

export interface UpdateContext {
  readonly hierarchy: Hierarchy;
  /** The models that a matched document can be of. */
  readonly members: readonly HolderModel[];
  readonly step: Step;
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
  readonly #affectedPaths: readonly AffectedWrite[];
  readonly #fills: UpdateOccurrence[] = [];
  readonly #taken: { occurrence: Occurrence; path: string }[] = [];

  /** `undefined` for an update that bears on no copy. */
  static of(context: UpdateContext, update: Fields, written: readonly Written[]): UpdateFill | undefined {
    const { hierarchy, members } = context;
    const affectedPaths = written.flatMap((entry) =>
      affectedPathsAt(hierarchy, members, entry.path).map((affected) => ({ ...entry, ...affected })),
    );
    return affectedPaths.some(matters) ? new UpdateFill(context, update, affectedPaths) : undefined;
  }

  private constructor(context: UpdateContext, update: Fields, affectedPaths: readonly AffectedWrite[]) {
    this.update = Array.isArray(update) ? update : cloneData(update);
    this.#context = context;
    this.#affectedPaths = affectedPaths;
    const { hierarchy, members } = context;
    const found: UpdateOccurrence[] = [];
    for (const affected of affectedPaths.filter(({ kind }) => kind !== 'copy')) {
      const top = withinOfUpdate(hierarchy, context.step, affected.operator === '$setOnInsert');
      const occurrences = updateOccurrencesAt({ hierarchy, member: members[0]!, top }, this.update, affected);
      if (!occurrences) this.#leave(affected);
      for (const occurrence of occurrences ?? []) found.push(occurrence);
    }

    const alone = found.filter(({ occurrence, isAlone }) => isAlone && knowsSource(occurrence));
    const strays = affectedPaths.filter(
      (affected) => affected.kind === 'copy' && !alone.some((fill) => isCopyOf(fill, affected)),
    );
    for (const affected of strays.filter(matters)) this.#leave(affected);
    for (const fill of found) {
      const { occurrence, affected, isAlone } = fill;
      // The server refuses two writes that reach one path, as `lines.$[].name` and `lines.0.name` do.
      const clashes =
        isAlone &&
        strays.some(
          (stray) =>
            stray.kind === 'copy' && stray.ref.declaration === occurrence.declaration && mayMeet(stray, affected),
        );
      if (knowsSource(occurrence) && !clashes) {
        this.#fills.push(fill);
        continue;
      }
      this.#leave(affected);
      for (const copy of occurrence.declaration.snapshots)
        if (isDefault(occurrence, copy)) putCopy(occurrence.holder, copy.keys, undefined);
    }
    this.reviewsInsert ||= found.some(({ affected }) => affected.operator === '$setOnInsert');
  }

  /** The occurrences whose sources `apply` needs. */
  get occurrences(): Occurrence[] {
    return this.#fills.map(({ occurrence }) => occurrence);
  }

  #leave({ operator }: Written): void {
    this.reviewsInsert = true;
    this.needsReview ||= operator !== '$setOnInsert';
  }

  #put({ operator, prefix }: AffectedWrite, copy: Copy, value: unknown): void {
    const path = prefix + copy.path;
    removePath(this.update, path);
    if (operator !== '$setOnInsert') assign(this.update, path, value);
    else if (value !== undefined) setOwn(this.update.$setOnInsert as Fields, path, value);
  }

  #applySnapshot(fill: UpdateOccurrence, copy: Copy, sources: Sources): void {
    const { occurrence, affected } = fill;
    const path = affected.prefix + copy.path;
    const named = this.#affectedPaths.find((other) => other.path === path);
    const isByDefault = named?.operator === '$setOnInsert' && this.#context.defaults.includes(path);
    if (named && !isByDefault) {
      if (named.operator === '$setOnInsert') this.#leave(affected);
      return;
    }
    const value = takeAt(occurrence, copy, sources);
    if (value === undefined && affected.operator === '$setOnInsert') return;
    this.#put(affected, copy, value);
    if (!this.#context.isSave) return;
    this.#taken.push({ occurrence, path });
    this.#leave(affected);
  }

  apply(sources: Sources): void {
    for (const fill of this.#fills) {
      const { occurrence, affected, isAlone } = fill;
      const { declaration } = occurrence;
      // The same id may be written again after its source has gone, and then the last values are to stay.
      const mayBeKept = affected.operator !== '$setOnInsert' && !isPlural(occurrence) && dangles(occurrence, sources);
      const keepsCopies = mayBeKept && declaration.onDelete === 'keep';
      if (keepsCopies || (mayBeKept && isAlone && declaration.snapshots.length > 0)) this.#leave(affected);
      if (isAlone) {
        for (const copy of keepsCopies ? [] : declaration.copies)
          this.#put(affected, copy, takeAt(occurrence, copy, sources));
        for (const copy of mayBeKept ? [] : declaration.snapshots) this.#applySnapshot(fill, copy, sources);
      } else {
        if (!keepsCopies) fillCopies(occurrence, sources);
        if (!this.#context.isSave) fillSnapshots(occurrence, sources);
      }
    }
  }

  /** Mongoose also saves a ref that was set to the id it had. The stored holder shows which snapshots are to stay. */
  snapshotsToSpare(stored: Fields): string[] {
    const occurrences = this.#taken.length > 0 ? occurrencesOf(this.#context.hierarchy, stored) : [];
    return this.#taken.flatMap(({ occurrence, path }) => {
      const was = occurrences.find(
        ({ prefix, declaration }) =>
          prefix === occurrence.prefix && declaration.signature === occurrence.declaration.signature,
      );
      return was && sameTarget(targetsOf(was)[0], targetsOf(occurrence)[0]) ? path : [];
    });
  }
}

/** Takes a path out of an update, under whichever operator it stands. */
export function removePath(update: Fields, path: string): void {
  for (const [operator, fields] of Object.entries(update as Record<string, Fields>)) {
    if (!Object.hasOwn(fields, path)) continue;
    delete fields[path];
    if (Object.keys(fields).length === 0) delete update[operator];
  }
}

/** Whether the update alone says which source a ref means, and whether that source counts. */
function knowsSource({ hierarchy, declaration, top }: Occurrence): boolean {
  const isKnown = (path: string): boolean => readPath(top, path.split('.')) !== undefined;
  return hierarchy.resolutionOf(declaration).kind === 'fixed' && declaration.within.every(isKnown);
}

/** Whether an affected path writes, whole, a copy that belongs to this ref and applies whenever the ref's write does. */
function isCopyOf({ occurrence, affected }: UpdateOccurrence, other: AffectedWrite): boolean {
  if (
    other.kind !== 'copy' ||
    other.ref.declaration !== occurrence.declaration ||
    other.path !== affected.prefix + other.copy.path
  )
    return false;
  return affected.operator !== '$setOnInsert' || other.operator === '$setOnInsert';
}

/** Whether two prefixes can stand for one subdocument. */
function mayMeet(a: AffectedWrite, b: AffectedWrite): boolean {
  const others = b.prefix.split('.');
  return a.prefix
    .split('.')
    .every((key, index) => key === others[index] || key[0] === '$' || others[index]?.[0] === '$');
}
