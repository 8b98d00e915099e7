import { sharedSlot } from '../shared-slot';
import type { Fields } from '../types';
import { fingerprint } from '../values/fingerprint';
import { entryOf, groupBy } from '../values/groups';
import { sizeOf } from './chunk-ids';
import { MergedReads } from './merged-reads';
import { nextTurn } from './next-turn';
import { groupKeyOf, idsOf, readAlone, reshapesRows, withIds, type Read } from './reads';

/** A read with more ids than this goes out alone, so that small ones never wait for its rows. */
const MAX_IDS_OF_ONE = 250;
/** The bounds of a merged query. */
const MAX_IDS = 1000;
const MAX_BYTES = 1024 * 1024;
/** Under a key other than `_id`, one id may have any number of rows. Beyond this many, the merging is called off. */
const MAX_ROWS = 5000;

/** Reads that go out as one query. */
interface Bundle {
  readonly reads: Read[];
  ids: number;
  bytes: number;
  answers?: Promise<Fields[][] | undefined>;
}

/** The reads of one collection that wait for the end of one turn of the event loop. */
interface Turn {
  readonly reads: Read[];
  readonly ended: Promise<void>;
  bundles?: Map<Read, Bundle>;
}

/** Each package has its own copy of this module, and they meet on the collection. */
const waitingOn = sharedSlot<object, { turn: Turn | undefined }>('waiting-reads', 1);

function openTurn(collection: object): Turn {
  const waiting = entryOf(waitingOn, collection, () => ({ turn: undefined }));
  // A turn closes before any of its reads is sent, so no read gets rows that are older than itself.
  return (waiting.turn ??= { reads: [], ended: nextTurn().then(() => (waiting.turn = undefined)) });
}

function bundlesOf(reads: readonly Read[]): Map<Read, Bundle> {
  const bundles = new Map<Read, Bundle>();
  for (const alike of groupBy(reads, groupKeyOf).values()) {
    let bundle: Bundle | undefined;
    for (const read of alike) {
      const ids = idsOf(read)!;
      const bytes = sizeOf(ids);
      if (!bundle || bundle.ids + ids.length > MAX_IDS || bundle.bytes + bytes > MAX_BYTES) {
        bundle = { reads: [], ids: 0, bytes: 0 };
      }
      bundle.reads.push(read);
      bundle.ids += ids.length;
      bundle.bytes += bytes;
      bundles.set(read, bundle);
    }
  }
  return bundles;
}

/** Whether a merged query may have failed on one read's id or row, where the other reads alone would succeed. */
function mayBeFaultOfOne(read: Read, error: unknown): boolean {
  const isUnserializable = /^BSON/.test(String((error as Error | null)?.name));
  return isUnserializable || reshapesRows(read) || fingerprint(read.filter).includes('"$expr":');
}

async function sendMerged(read: Read): Promise<Fields[] | undefined> {
  const options = read.keyPath === '_id' ? read.options : { ...read.options, limit: MAX_ROWS + 1 };
  try {
    const rows = await readAlone({ ...read, options });
    return rows.length > MAX_ROWS ? undefined : rows;
  } catch (error) {
    if (mayBeFaultOfOne(read, error)) return undefined;
    throw error;
  }
}

/**
 * The rows of a read. It waits for the end of this turn of the event loop, and goes out as one query with all that
 * wait then and differ only in their ids. Each query is sent in the async context of its first read.
 */
export async function shareRead(given: Read): Promise<Fields[]> {
  const ids = idsOf(given);
  const read = ids ? withIds(given, ids) : given;
  if (!ids || !read.isShared || ids.length > MAX_IDS_OF_ONE) return readAlone(read);
  const turn = openTurn(read.source);
  turn.reads.push(read);
  await turn.ended;
  const bundle = turn.reads.length > 1 ? (turn.bundles ??= bundlesOf(turn.reads)).get(read) : undefined;
  if (!bundle || bundle.reads.length === 1) return readAlone(read);
  const answers = await (bundle.answers ??= new MergedReads(sendMerged).answer(bundle.reads));
  return answers ? answers[bundle.reads.indexOf(read)]! : readAlone(read);
}
