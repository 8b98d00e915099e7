import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import type { Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { Ref } from '../declarations/layout';
import type { Copy } from '../declarations/rule';
import { errors } from '../errors';
import { copyPathOf } from '../links/circles';
import type { Feed } from '../links/feed';
import { castCopy } from '../values/cast-copy';
import { pick, readThrough } from '../values/paths';
import { sameValue } from '../values/same-value';
import { find, readOptions, type Sync } from './sync';
import type { Target } from './targets';

interface Entry {
  /** `undefined` where there is no such source. */
  readonly stored: Fields | undefined;
  values?: Map<Copy, unknown>;
}

/** What a `compute` gives for a stored source. */
export function compute(copy: Copy, source: Fields): unknown {
  const value = copy.compute!(pick(source, [['_id'], ...copy.from]) as Fields);
  if (typeof (value as Partial<Promise<unknown>> | null | undefined)?.then !== 'function') return value;
  Promise.resolve(value).catch(() => {});
  throw errors.asyncCompute();
}

/** Sources as they were last read, with the value that each gives for each copy. */
export class Sources {
  readonly #sync: Sync;
  readonly #entries = new Map<Feed, Map<string, Entry>>();

  constructor(sync: Sync) {
    this.#sync = sync;
  }

  #entryOf({ feed, key }: Target): Entry | undefined {
    return this.#entries.get(feed)?.get(key);
  }

  /** Whether all of these have been read, found or not. */
  has(targets: readonly Target[]): boolean {
    return targets.every((target) => this.#entryOf(target));
  }

  exists(target: Target | undefined): target is Target {
    return target !== undefined && this.#entryOf(target)?.stored !== undefined;
  }

  #set({ feed, key }: Target, stored: Fields | undefined): void {
    entryOf(this.#entries, feed, () => new Map()).set(key, { stored });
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
    const wanted = new Map<Feed, Map<string, Target>>();
    for (const target of targets) entryOf(wanted, target.feed, () => new Map()).set(target.key, target);
    const differing: [Target, Fields | undefined][] = [];
    for (const [feed, byKey] of wanted) {
      const found = await this.#read(feed, byKey.values());
      for (const [key, target] of byKey) {
        const [known, stored] = [this.#entryOf(target), found.get(key)];
        if (!known || !sameValue(known.stored, stored)) differing.push([target, stored]);
      }
    }
    return differing;
  }

  async #read({ source, filter, projection }: Feed, targets: Iterable<Target>): Promise<Map<string, Fields>> {
    const found = new Map<string, Fields>();
    const ids = Array.from(targets, ({ id }) => id).filter((id) => id !== undefined);
    for (const chunk of chunkIds(ids)) {
      const isOne = chunk.length === 1 && !isPlainObject(chunk[0]);
      const options = { ...readOptions(this.#sync, source), projection, batchSize: chunk.length + 1 };
      const cursor = await find(source, { ...filter, _id: isOne ? chunk[0] : { $in: chunk } }, options);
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
      if (copy.compute) this.#sync.onComputed?.(copy, entry.stored!, value);
      step = 'casting';
      value = castCopy(copy.slot, ref.rule.field.containers.length, value);
    } catch (cause) {
      const at = { model: target.feed.family.model.modelName, path: copyPathOf(ref, copy) };
      throw errors.copyFailed(at, target.feed.source.modelName, target.id, step, cause);
    }
    entry.values.set(copy, value);
    return value;
  }
}
