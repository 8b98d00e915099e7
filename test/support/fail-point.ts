import { createHash } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Connection } from 'mongoose';
import { lock } from 'proper-lockfile';

/**
 * Sets `failCommand` while `action` runs. A server has one such fail point. Each jest worker has its own server unless
 * `MONGODB_URI` names one for all, and only then does a test wait for the lock.
 * `action` gets `entered(n)`, which resolves once `n` commands have hit the fail point.
 */
export async function withFailPoint(connection: Connection, mode, data, action) {
  const server = createHash('sha1').update(process.env.MONGODB_URI!).digest('hex');
  const release = await lock(join(tmpdir(), `mongoose-suite-fail-point-${server}`), {
    realpath: false,
    stale: 60_000,
    retries: { retries: 5000, factor: 1, minTimeout: 20 },
  });
  const admin = connection.getClient().db('admin');
  try {
    const { count } = await admin.command({ configureFailPoint: 'failCommand', mode, data });
    const entered = (times = 1) =>
      admin.command({ waitForFailPoint: 'failCommand', timesEntered: count + times, maxTimeMS: 30_000 });
    return await action({ entered });
  } finally {
    await admin.command({ configureFailPoint: 'failCommand', mode: 'off' }).finally(release);
  }
}
