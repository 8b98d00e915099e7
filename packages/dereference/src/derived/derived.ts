import type { ClientSession, Document, mongo } from 'mongoose';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import type { At } from '../errors';
import type { Age } from '../models/registry';
import type { Changed, Sync } from '../store/sync';
import type { StaleCopy } from '../types';
import type { Keys } from '../values/paths';

/** A kind of derived value: copies or rollups. */
export interface Kind {
  /** The field option that declares one. */
  readonly option: string;
  /** Runs as any model with the plugin is compiled or recompiled, before its indexes are built. */
  attach(model: AnyModel, isDeclaring: boolean): void;
  /** The `ref` of each declaration in a model's schema, as it was written. */
  refsOf(model: AnyModel): readonly unknown[];
  /** What a model's hierarchy declares, if anything. It is the same object until the connection's models change. */
  of(model: AnyModel, age?: Age): Derived | undefined;
}

/**
 * The values of one kind that a model and its discriminators store and that are worked out from other documents.
 * It is all that `writes/`, `audit/` and `worker/` know of them.
 */
export interface Derived {
  /** The model through which the collection that stores the values is read and written. */
  readonly model: AnyModel;
  /** The values to keep true. Snapshots are not among them. */
  readonly values: readonly DerivedValue[];
  /** The collections that the values are worked out from, among the models registered so far. */
  readonly inputs: readonly Watcher[];
  /** The model's own collection: a new or replaced document, or a write over a value, needs its values worked out. */
  readonly own: Watcher;
  /** The top-level fields that `check` and `repair` need; `undefined` for all. */
  readonly projection: Fields | undefined;
  /** Throws for a declaration that does not fit the other models. With `isComplete`, for an unregistered model too. */
  validate(isComplete: boolean): void;
  /** Lines that differ when the same stored data could call for other values. The worker stores their hash. */
  describe(): string[];
  readonly documents: DocumentFiller;
  /** Puts the values into a write of the model's own documents, or takes the caller's out. `undefined`: no change. */
  fill(steps: readonly Step[], context: FillContext): Promise<Fill | undefined> | Fill | undefined;
  /** Compares stored documents with their inputs. It gives a verdict for those that are stale or orphaned. */
  check(docs: readonly Fields[], sync: Sync): Promise<Verdict[]>;
  /** Like `check`, and makes them true to the end of every chain. A value that stays stale has an `error`. */
  repair(docs: readonly Fields[], sync: Sync): Promise<Verdict[]>;
}

/** One stored path and the paths that it is worked out from, all without positions. */
export interface DerivedValue {
  /** The declaration, for errors. */
  readonly at: Required<At>;
  readonly keys: Keys;
  readonly reads: readonly { readonly model: AnyModel; readonly keys: Keys }[];
}

/** What derived values need to hear of one collection. */
export interface Watcher {
  readonly model: AnyModel;
  /** The declaration, for errors. */
  readonly at: At;
  /** Whether a write waits for the sync, or leaves it to the worker. */
  readonly mode: 'inline' | 'worker';
  watches(change: Change): boolean;
  /** For a change that it watches, the top-level fields that it needs from before the write. Often none. */
  fieldsBefore(change: Change): readonly string[];
  newJob(): Job;
}

/** What a write does to each of its documents. A replacement is an update of any path. */
export interface Change {
  readonly kind: 'insert' | 'update' | 'delete';
  /** The paths that an update writes, positions included; `undefined` where it may write any. */
  readonly paths?: readonly string[] | undefined;
  /** The update or replacement, where one write has one. */
  readonly body?: Fields | undefined;
  /** Whether it is a change event, whose write may have bypassed the plugin or been a sync's own. */
  readonly isEvent?: boolean;
}

/** Collects the changes of one write, one transaction or one batch of events, keeping only what its sync needs. */
export interface Job {
  /** A step of a `bulkWrite` that does not name its ids comes with no documents, and then merged with its like. */
  add(change: Change, docs: readonly Changed[]): void;
  /** Makes true every value that the changes bear on. After a failure it is called again, so it forgets nothing. */
  sync(sync: Sync): Promise<void>;
}

/** Sets values in hydrated documents, so that validators, hooks and the caller see them. */
export interface DocumentFiller {
  /** Runs before validation and before a save, so several times. It gives a promise only if it has to read. */
  fill(document: Document, context: FillContext): Promise<void> | undefined;
  /** Reads at once what the documents of a batch, plain or hydrated, are likely to need. */
  readAhead?(documents: readonly unknown[], context: FillContext): Promise<void>;
  /** Runs after the last `fill`, just before Mongoose turns the document's changes into an update. */
  beforeSave?(document: Document): void;
  afterSave?(document: Document): void;
}

/** One write as it reaches the collection: cast, and after every pre hook. */
export interface Step {
  readonly kind: 'insert' | 'update' | 'replace' | 'delete';
  readonly filter: Fields;
  /** The document, update or replacement. In a `bulkWrite` it may be a hydrated document. */
  readonly body?: Fields | undefined;
  readonly upsert?: boolean | undefined;
  readonly collation?: mongo.CollationOptions | undefined;
  /** Whether it is the update of a `save` or `bulkSave`. */
  readonly isSave?: boolean;
  /** Whether it inserts a document that has been through the writing model's `DocumentFiller`. */
  readonly isFilled?: boolean;
  /** What the caller named under `$setOnInsert`. Mongoose adds the defaults to it. */
  readonly namedOnInsert?: readonly string[] | undefined;
}

/** What each kind has read for one call of the user's, under the kind's option. */
export type Memo = Record<string, unknown>;

export interface FillContext {
  /** The model that writes, which may be another one on the same collection. */
  readonly model: AnyModel;
  readonly session: ClientSession | undefined;
  readonly maxTimeMS?: number | undefined;
  /** The same object for all that one call of the user's fills: its documents, its validators and its write. */
  readonly memo: Memo;
  /** For a document that Mongoose may have made for a batch, the memos of the open batches, newest first. */
  readonly batchMemos?: readonly Memo[];
}

/** The part of one kind of values in one write of their own documents. */
export interface Fill {
  /** What to send in place of each step's body. An insert's body is changed in place, since the driver adds its id. */
  readonly bodies: readonly (Fields | undefined)[];
  /** Takes the place of a job of `Derived.own` after the write, where what was filled makes a cheaper check possible. */
  readonly verifier?: Verifier;
}

/** Steps are named by their index. */
export interface Verifier {
  /** Whether the ids that a step matches have to be known, and `beforeWrite` be told them. */
  needsIds(step: number): boolean;
  beforeWrite?(groups: readonly Matched[], sync: Sync): Promise<void>;
  /** The last word on a step's body, once `beforeWrite` has seen the stored documents. It leaves `body` unchanged. */
  amend?(step: number, body: Fields): Fields;
  /** Makes the written documents true. After a failure it is called again. */
  verify(outcome: Outcome, sync: Sync): Promise<void>;
  /** Gives a document that goes back to the caller the values that the store ended up with. */
  patch(returned: object, projection?: Fields): void;
}

/** Steps, with ids among which are all that they match. The ids may be empty where `needsIds` is false. */
export interface Matched {
  readonly steps: readonly number[];
  readonly ids: readonly unknown[];
}

/** What a write is known to have stored. */
export interface Outcome {
  readonly matched: Matched[];
  readonly upserted: { readonly step: number; readonly id: unknown }[];
  inserted: readonly Fields[];
  /** Whether only the store can tell which of `inserted` it has, and in what state. */
  isPartial: boolean;
  /** Whether the caller gets documents back, so that `patch` will be called. */
  readonly returnsDocuments: boolean;
}

/** What a check or repair found in one document. */
export interface Verdict {
  readonly id: unknown;
  readonly isOrphan: boolean;
  readonly stale: readonly StaleCopy[];
}
