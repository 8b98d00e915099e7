import { setImmediate as nextTurn } from 'node:timers/promises';
import { Backlog } from './backlog';
import { EVENTS_PER_BATCH, type Stream } from './stream';
import type { WatchList } from './watch-list';

/** Lets one side wait until the other has something new. */
class Bell {
  #ring: (() => void) | undefined;

  wait(): Promise<void> {
    return new Promise((resolve) => (this.#ring = resolve));
  }

  ring(): void {
    this.#ring?.();
  }
}

/**
 * Yields all that has arrived since the last backlog was taken, so a lone write goes at once and a flood in large
 * batches. While the stream is idle it yields empty backlogs, whose token still advances. It closes the stream,
 * which takes until the server answers the pending read, and gives `onClosing` the promise of that.
 */
export async function* backlogsOf(
  stream: Stream,
  list: WatchList,
  signal: AbortSignal,
  onClosing: (closed: Promise<unknown>) => void,
): AsyncGenerator<Backlog> {
  const [arrived, taken] = [new Bell(), new Bell()];
  let backlog = new Backlog(list);
  let isOver = false;
  let failure: { error: unknown } | undefined;

  async function read(): Promise<void> {
    while (!isOver && !backlog.isReplaced) {
      const event = await stream.tryNext();
      if (event) backlog.add(event);
      else backlog.token = stream.resumeToken ?? backlog.token;
      arrived.ring();
      if (!event) {
        // Once its client is closed, the stream of an older driver answers `null` at once, and for ever.
        if (stream.closed) throw new Error('The change stream was closed');
        await nextTurn();
      }
      if (backlog.events >= EVENTS_PER_BATCH && !isOver) await taken.wait();
    }
  }
  const reading = read().catch((error: unknown) => {
    failure = { error };
    arrived.ring();
  });
  const wake = (): void => arrived.ring();
  signal.addEventListener('abort', wake);

  try {
    while (!signal.aborted) {
      if (backlog.token == null) {
        if (failure) throw failure.error;
        await arrived.wait();
        // The rest of the server's batch is buffered already.
        await nextTurn();
        continue;
      }
      const full = backlog;
      backlog = new Backlog(list);
      taken.ring();
      yield full;
    }
  } finally {
    isOver = true;
    signal.removeEventListener('abort', wake);
    taken.ring();
    onClosing(Promise.allSettled([stream.close(), reading]));
  }
}
