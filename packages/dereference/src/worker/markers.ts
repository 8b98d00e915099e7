import { randomUUID } from 'node:crypto';
import type { Connection } from 'mongoose';
import { MAJORITY, PRIMARY, stateCollectionOf } from './state';

const MARKER_PREFIX = 'marker:';

export const ANY_MARKER = { $gt: MARKER_PREFIX, $lt: 'marker;' };
const RESEND_MS = 500;
const MAX_POLL_MS = 100;
const ABANDONED_MS = 60 * 60 * 1000;

/**
 * Writes a marker into the stream and waits until the active worker has passed it.
 * A worker that repairs starts its stream afresh and may never meet the marker, so it is sent again and again.
 */
export async function awaitMarker(connection: Connection, pause: (ms: number) => Promise<void>): Promise<void> {
  const filter = { _id: MARKER_PREFIX + randomUUID() };
  const markers = stateCollectionOf(connection);
  let sentAt = -Infinity;
  try {
    for (let wait = 2; ; wait = Math.min(wait * 2, MAX_POLL_MS)) {
      try {
        if (performance.now() - sentAt > RESEND_MS) {
          await markers.updateOne(filter, [{ $set: { sentAt: '$$NOW' } }], { ...MAJORITY, upsert: true });
          sentAt = performance.now();
        }
        if ((await markers.findOne(filter, PRIMARY))?.passed) return;
      } catch {
        // The worker's own loop meets the same failure, reports it and outlasts it.
      }
      await pause(wait);
    }
  } finally {
    await markers.deleteOne(filter).catch(() => {});
  }
}

/** Puts the waiting markers into a stream that has just been started afresh, sooner than their senders would. */
export async function resendMarkers(connection: Connection): Promise<void> {
  const filter = { _id: ANY_MARKER, passed: { $ne: true } };
  await stateCollectionOf(connection).updateMany(filter, [{ $set: { sentAt: { $add: ['$sentAt', 1] } } }]);
}

export async function passMarkers(connection: Connection, ids: readonly string[]): Promise<void> {
  await stateCollectionOf(connection).updateMany({ _id: { $in: ids } }, { $set: { passed: true } }, MAJORITY);
}

/** Removes the markers of processes that died while they waited. */
export async function sweepMarkers(connection: Connection): Promise<void> {
  const isOld = { $lt: ['$sentAt', { $subtract: ['$$NOW', ABANDONED_MS] }] };
  await stateCollectionOf(connection).deleteMany({ _id: ANY_MARKER, $expr: isOld });
}
