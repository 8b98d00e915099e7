import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import type { Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { copyPathOf, type Ref } from '../declarations/layout';
import type { Copy } from '../declarations/declaration';
import { withinValuesOf } from '../../derived/within';
import { errors } from '../../errors';
import type { Dependency } from '../relations/dependency';
import { castCopy } from '../../values/cast-copy';
import { readThrough } from '../../values/paths';
import { sameValue } from '../../values/same-value';
import { find, readOptions, type Reading } from '../../store/sync';
import { compute, noteComputed } from './compute';
import type { Target } from './target';

interface Entry {
  /** `undefined` where there is no such source. */
  readonly stored: Fields | undefined;
  values?: Map<Copy, unknown>;
}

/** Sources as they were last read, with the value that each gives for each copy. */
export class Sources {
  readonly #reading: Reading;
  readonly #entries: Map<Dependency, Map<string, Entry>>;

  /** With `earlier`, the two share all that either has read or will read. */
  constructor(reading: Reading, earlier?: Sources) {
    this.#reading = reading;
    this.#entries = earlier ? earlier.#entries : new Map();
  }

  #entryOf({ dependency, key }: Target): Entry | undefined {
    return this.#entries.get(dependency)?.get(key);
  }

  /** Whether all of these have been read, found or not. */
  has(targets: readonly Target[]): boolean {
    return targets.every((target) => this.#entryOf(target));
  }

  storedOf(target: Target): Fields | undefined {
    return this.#entryOf(target)?.stored;
  }

  /** Whether a source is there, and counts for the holder. */
  exists(target: Target | undefined): target is Target {
    return target !== undefined && this.#entryOf(target)?.stored !== undefined && !this.isForeign(target);
  }

  /** Whether a source is there, and differs from the holder at a `within` path. */
  isForeign(target: Target): boolean {
    const { within } = target;
    const stored = within && this.#entryOf(target)?.stored;
    return !!stored && idKey(withinValuesOf(within.paths, stored)) !== within.key;
  }

  /** Takes over what `other` has read of these targets, where they have not been read yet. */
  adopt(other: Sources, targets: readonly Target[]): void {
    for (const target of targets) if (!this.#entryOf(target)) this.#set(target, other.#entryOf(target)!.stored);
  }

  #set({ dependency, key }: Target, stored: Fields | undefined): void {
    entryOf(this.#entries, dependency, () => new Map()).set(key, { stored });
  }

  /** Reads the targets that have not been read yet. It replaces nothing, so several writes can share what it read. */
  async load(targets: readonly Target[]): Promise<void> {
    const unread = targets.filter((target) => !this.#entryOf(target));
    for (const [target, stored] of await this.#differing(unread)) if (!this.#entryOf(target)) this.#set(target, stored);
  }

  /** The targets that are no longer as they were read. */
  async moved(targets: readonly Target[]): Promise<Target[]> {
    return (await this.#differing(targets)).map(([target]) => target);
  }

  /** Like `moved`, and from now on they count as read afresh. */
  async refresh(targets: readonly Target[]): Promise<Target[]> {
    const differing = await this.#differing(targets);
    for (const [target, stored] of differing) this.#set(target, stored);
    return differing.map(([target]) => target);
  }

  async #differing(targets: readonly Target[]): Promise<[Target, Fields | undefined][]> {
    const wanted = new Map<Dependency, Map<string, Target>>();
    for (const target of targets) entryOf(wanted, target.dependency, () => new Map()).set(target.key, target);
    const differing: [Target, Fields | undefined][] = [];
    for (const [dependency, byKey] of wanted) {
      const found = await this.#read(dependency, byKey.values());
      for (const [key, target] of byKey) {
        const [known, stored] = [this.#entryOf(target), found.get(key)];
        if (!known || !sameValue(known.stored, stored)) differing.push([target, stored]);
      }
    }
    return differing;
  }

  async #read({ source, filter, projection }: Dependency, targets: Iterable<Target>): Promise<Map<string, Fields>> {
    const found = new Map<string, Fields>();
    const ids = Array.from(targets, ({ id }) => id).filter((id) => id !== undefined);
    for (const chunk of chunkIds(ids)) {
      const isOne = chunk.length === 1 && !isPlainObject(chunk[0]);
      const options = { projection, batchSize: chunk.length + 1, ...readOptions(this.#reading, source) };
      const cursor = await find(source, { _id: isOne ? chunk[0] : { $in: chunk }, ...filter }, options);
      for (const stored of await cursor.toArray()) found.set(idKey(stored._id), stored);
    }
    return found;
  }

  /** What a source that exists gives for a copy. It throws `COPY_FAILED`. */
  valueOf(ref: Ref, copy: Copy, target: Target): unknown {
    const entry = this.#entryOf(target)!;
    entry.values ??= new Map();
    let value = entry.values.get(copy);
    if (value !== undefined || entry.values.has(copy)) return value;
    let step: 'compute' | 'casting' = 'compute';
    try {
      value = copy.compute ? compute(copy, entry.stored!) : readThrough(entry.stored, copy.from[0]!);
      if (copy.compute && this.#reading.durable) noteComputed(copy, entry.stored!, value);
      step = 'casting';
      value = castCopy(copy.slot, ref.declaration.field.containers.length, value);
    } catch (cause) {
      const at = { model: target.dependency.hierarchy.model.modelName, path: copyPathOf(ref, copy) };
      throw errors.copyFailed(at, target.dependency.source.modelName, target.id, step, cause);
    }
    entry.values.set(copy, value);
    return value;
  }
}
