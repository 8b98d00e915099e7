import { emitAsWarning } from '@mongoose-suite/core/errors/warn-once';
import type { ClientSession } from 'mongoose';
import type { AnyModel } from '@mongoose-suite/core/types';
import { wrapMember, type Member } from '@mongoose-suite/core/wrap-member';
import { errors } from '../errors';
import type { Failure, Sync } from '../store/sync';
import { Jobs } from './jobs';

/** What the open transaction of a session has touched. */
interface Touched {
  readonly jobs: Jobs;
  /** The first model that it wrote, and that write's sync. */
  readonly model: AnyModel;
  readonly sync: Sync;
}

/** A session has an entry once its methods are wrapped. Each copy of the package wraps it for its own jobs. */
const sessions = new WeakMap<ClientSession, Touched | undefined>();

/** The transaction is committed whatever happens here. An error would make it look failed, or have it run again. */
async function syncCommitted({ jobs, model, sync }: Touched): Promise<void> {
  let cause: unknown;
  const onFailure = ({ error }: Failure): void => void (cause ??= error);
  try {
    await jobs.sync({ ...sync, session: undefined, maxTimeMS: undefined, depth: 0, onFailure });
  } catch (error) {
    cause = error;
  }
  if (cause !== undefined) emitAsWarning(errors.commitNotSynced(model.modelName, cause));
}

/** `withTransaction()`, and so `connection.transaction()`, call these methods on the session too. */
function watchTransactions(session: ClientSession): void {
  for (const name of ['startTransaction', 'abortTransaction']) {
    wrapMember<Member<ClientSession, unknown>>(
      session,
      name,
      (inner) =>
        function forget(...args) {
          // A second start is refused, and leaves the transaction open.
          if (name === 'abortTransaction' || !session.inTransaction()) sessions.set(session, undefined);
          return inner.apply(this, args);
        },
    );
  }
  wrapMember<Member<ClientSession>>(
    session,
    'commitTransaction',
    (inner) =>
      async function commitTransaction(...args) {
        const touched = sessions.get(session);
        // A commit with an unknown result is sent again, and the jobs wait for that.
        const result = await inner.apply(this, args);
        if (sessions.get(session) === touched) sessions.set(session, undefined);
        if (touched) await syncCommitted(touched);
        return result;
      },
  );
}

/**
 * The jobs that run when the transaction of `sync` has committed, before the commit resolves. A transaction and a
 * write beside it cannot see each other, so each syncs from what may be an old state. Whichever is stored last then
 * syncs once more, and sees both.
 */
export function jobsAfterCommit(sync: Sync, model: AnyModel): Jobs {
  const session = sync.session!;
  if (!sessions.has(session)) watchTransactions(session);
  const touched = sessions.get(session) ?? { jobs: new Jobs(), model, sync };
  sessions.set(session, touched);
  return touched.jobs;
}
