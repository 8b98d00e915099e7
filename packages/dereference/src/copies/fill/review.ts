import type { Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { withinValuesOf } from '../../derived/within';
import type { Copy } from '../declarations/declaration';
import type { Hierarchy } from '../relations/hierarchy';
import type { Review } from '../sync/compare';
import { expectedAt, heldAt, mapEntries } from '../occurrences/expected';
import { isPlural, occurrencesOf, type Occurrence } from '../occurrences/occurrence';
import type { Sources } from '../occurrences/sources';
import { sameTarget, type Target } from '../occurrences/target';
import { targetsOf } from '../occurrences/targets-of';
import { sameValue } from '../../values/same-value';
import type { StepFill } from './step-fill';
import { isLiteral } from './update-occurrences';

/** What is known of one holder from before the write. */
export interface History {
  /** `undefined` if it was inserted, or was not seen in time. */
  readonly before: Fields | undefined;
  readonly isInserted: boolean;
  /** The steps that may have written it. */
  readonly fills: readonly StepFill[];
}

const nameOf = (target: Target | undefined): string =>
  target ? `${target.dependency.source.modelName} ${target.key}` : '';

const sameTargets = (a: Occurrence, b: Occurrence): boolean =>
  targetsOf(a).length === targetsOf(b).length && targetsOf(a).every((to, index) => sameTarget(to, targetsOf(b)[index]));

const setsRef = ({ fills }: History, { prefix, declaration }: Occurrence): boolean =>
  fills.some(({ written = [] }) => written.some(({ path }) => path === prefix + declaration.field.path));

/** A holder's former occurrences, found by where they stood or by what they pointed at. */
class Former {
  readonly #occurrences = new Map<string, Occurrence[]>();

  constructor(hierarchy: Hierarchy, before: Fields | undefined) {
    for (const occurrence of before ? occurrencesOf(hierarchy, before) : []) {
      try {
        for (const key of new Set([`@${occurrence.prefix}`, ...targetsOf(occurrence).map(nameOf)]))
          this.#add(occurrence, key);
      } catch {
        // A ref to a model that is not registered had no source, and the write may be what corrects it.
      }
    }
  }

  #add(occurrence: Occurrence, key: string): void {
    entryOf(this.#occurrences, `${key} ${occurrence.declaration.field.path}`, () => []).push(occurrence);
  }

  #find({ declaration }: Occurrence, key: string): Occurrence[] {
    return (this.#occurrences.get(`${key} ${declaration.field.path}`) ?? []).filter(
      (was) => was.declaration.signature === declaration.signature,
    );
  }

  at(occurrence: Occurrence): Occurrence | undefined {
    return this.#find(occurrence, `@${occurrence.prefix}`)[0];
  }

  pointingAt(occurrence: Occurrence, target: Target | undefined): Occurrence[] {
    return this.#find(occurrence, nameOf(target));
  }

  /** Whether the same ids stood beside the same value, wherever in an array that was. */
  had(occurrence: Occurrence, copy: Copy): boolean {
    const candidates = this.pointingAt(occurrence, targetsOf(occurrence)[0]);
    return candidates.some(
      (was) => sameTargets(was, occurrence) && sameValue(heldAt(was, copy), heldAt(occurrence, copy)),
    );
  }
}

/** Whether the write gave a snapshot a value of its own: by its path, or inside an object that it spelled out. */
function isNamed({ fills, isInserted }: History, occurrence: Occurrence, copy: Copy): boolean {
  const keys = (occurrence.prefix + copy.path).split('.');
  return fills.some(({ written = [], defaults }) =>
    written.some(({ operator, path }) => {
      if (operator === '$setOnInsert' && (!isInserted || defaults.includes(path))) return false;
      const named = path.split('.');
      if (!named.every((key, index) => index >= keys.length || key === keys[index] || key.startsWith('$')))
        return false;
      return named.length >= keys.length || (isLiteral(operator) && heldAt(occurrence, copy) !== undefined);
    }),
  );
}

/** Each id keeps the entry that it had, and the same id twice keeps both in their order. */
function entriesAfter(occurrence: Occurrence, copy: Copy, sources: Sources, former: Former): unknown {
  const entries = new Map<string, unknown[]>();
  const was = former.at(occurrence) ?? former.pointingAt(occurrence, targetsOf(occurrence)[0])[0];
  if (was) {
    mapEntries(was, copy, (target, held) => {
      if (held !== undefined) entryOf(entries, nameOf(target), () => []).push(held);
    });
  }
  return mapEntries(occurrence, copy, (target) => {
    const kept = entries.get(nameOf(target));
    if (kept?.length) return kept.shift();
    return sources.exists(target) ? sources.valueOf(occurrence, copy, target) : undefined;
  });
}

function snapshotAfter(
  history: History,
  former: Former,
  occurrence: Occurrence,
  copy: Copy,
  sources: Sources,
): unknown {
  const held = heldAt(occurrence, copy);
  if (former.had(occurrence, copy) || isNamed(history, occurrence, copy)) return held;
  const was = former.at(occurrence);
  if (was && sameTargets(was, occurrence)) return held;
  if (isPlural(occurrence)) return entriesAfter(occurrence, copy, sources, former);
  const isByDefault =
    history.isInserted && history.fills.some(({ defaults }) => defaults.includes(occurrence.prefix + copy.path));
  const isLeftOver = was !== undefined && sameValue(heldAt(was, copy), held);
  const isUnseen = !history.before && !history.isInserted;
  if (held !== undefined && !isByDefault && !isLeftOver && !(isUnseen && setsRef(history, occurrence))) return held;
  const taken = expectedAt(occurrence, copy, sources, false);
  return taken === undefined && isByDefault ? held : taken;
}

/** Judges holders by what they held before a write that could not fill their copies itself. */
export function reviewOf(hierarchy: Hierarchy, histories: ReadonlyMap<string, History>): Review {
  const formers = new Map<History, Former>();
  function recall(occurrence: Occurrence): [History, Former] {
    const history = histories.get(idKey(readPath(occurrence.root, ['_id'])))!;
    return [history, entryOf(formers, history, () => new Former(hierarchy, history.before))];
  }
  return {
    trusts(occurrence, copy) {
      const [{ before }, former] = recall(occurrence);
      const keyOf = (doc: object): string => idKey(withinValuesOf(occurrence.declaration.within, doc));
      return former.had(occurrence, copy) && keyOf(before!) === keyOf(occurrence.root);
    },
    snapshotAt: (occurrence, copy, sources) => snapshotAfter(...recall(occurrence), occurrence, copy, sources),
  };
}
