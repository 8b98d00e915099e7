import type { Document } from 'mongoose';
import { queryPrototypeOf } from '@mongoose-suite/core/adapter/queries';
import { runWithHooks, type HookEntry } from '@mongoose-suite/core/adapter/compiled-hooks';
import { dataOf } from '@mongoose-suite/core/adapter/documents';
import { sentFilterOf } from '@mongoose-suite/core/adapter/sent-filter';
import { sessionOf } from '@mongoose-suite/core/database/sessions';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { deleteMatches } from './cascade/delete';
import { startJob, type Job } from './cascade/job';
import { restoreMatches } from './cascade/restore';
import { errors } from './errors';
import { onlyDeleted, withDeleted } from './filter/scope';
import { markAsPurge } from './filter/soft-deletes';
import { readCallOptions } from './options';
import { filterFor, refreshDocument } from './refresh-document';
import type { PurgeResult } from './types';

type Action = (job: Job, filter: Fields, options: Fields) => Promise<unknown>;

const actions = {
  softDelete: (job, filter, { by }) => deleteMatches(job, filter, { by, isLookingForEarlier: true }),
  restore: (job, filter) => restoreMatches(job, filter),
} satisfies Record<string, Action>;

const isForStatic = (hook: HookEntry): boolean => hook.model ?? hook.document !== true;
const isForMethod = (hook: HookEntry): boolean => hook.document ?? hook.model !== true;

function requireFilter(model: AnyModel, call: string, filter: unknown): Fields {
  if (!isPlainObject(filter)) throw errors.filterRequired(model.modelName, call, filter);
  return filter;
}

function staticFor(event: keyof typeof actions) {
  return function (this: AnyModel, ...args: unknown[]): Promise<unknown> {
    return runWithHooks(this, { event, context: this, args, applies: isForStatic }, async (filter, given) => {
      const sent = sentFilterOf(this, requireFilter(this, event, filter));
      const options = readCallOptions(this.modelName, event, given);
      return actions[event](startJob(this, { session: sessionOf(this, options) }), sent, options);
    });
  };
}

function methodFor(event: keyof typeof actions) {
  return function (this: Document, ...args: unknown[]): Promise<Document> {
    const model = this.constructor as AnyModel;
    return runWithHooks(model, { event, context: this, args, applies: isForMethod }, async (given) => {
      const options = readCallOptions(model.modelName, event, given);
      const session = this.$session();
      const job = startJob(model, { session: sessionOf(model, session ? { session, ...options } : options) });
      const id = dataOf(this)._id;
      if (!this.isNew && id !== undefined) {
        await actions[event](job, filterFor(this), options);
        if (await refreshDocument(job, this)) return this;
      }
      throw errors.documentNotFound(model.modelName, event, id);
    });
  };
}

async function purge(this: AnyModel, filter: unknown, given: unknown): Promise<PurgeResult> {
  const matches = requireFilter(this, 'purge', filter);
  const session = sessionOf(this, readCallOptions(this.modelName, 'purge', given));
  const query = markAsPurge(onlyDeleted.call(this.deleteMany(matches, { session })));
  const { deletedCount } = (await query) as { deletedCount: number };
  return { purgedCount: deletedCount };
}

const STATICS = Object.entries({ softDelete: staticFor('softDelete'), restore: staticFor('restore'), purge });
const METHODS = Object.entries({ softDelete: methodFor('softDelete'), restore: methodFor('restore') });
const QUERY_HELPERS = Object.entries({ withDeleted, onlyDeleted });

/** A user's own member or path of the same name stays. */
function addMissing(owner: object, members: readonly [string, unknown][]): void {
  for (const [name, member] of members) if (!Reflect.has(owner, name)) Reflect.set(owner, name, member);
}

export function addMembers(model: AnyModel): void {
  addMissing(model, STATICS);
  addMissing(model.prototype as object, METHODS);
  addMissing(queryPrototypeOf(model), QUERY_HELPERS);
}
