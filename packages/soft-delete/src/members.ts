import type { Document } from 'mongoose';
import { runWithHooks, type HookEntry } from '@mongoose-suite/core/adapter/compiled-hooks';
import { isNew } from '@mongoose-suite/core/adapter/document-members';
import { dataOf } from '@mongoose-suite/core/adapter/documents';
import { queryPrototypeOf } from '@mongoose-suite/core/adapter/queries';
import { sessionOf } from '@mongoose-suite/core/database/sessions';
import { warnOnce } from '@mongoose-suite/core/errors/warn-once';
import { hasMongooseDelete } from '@mongoose-suite/core/mistakes/replaced-plugins';
import { baseOf } from '@mongoose-suite/core/schema/base-model';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { deleteMatches, runDelete } from './cascade/delete';
import { pick, type Call, type Job } from './cascade/job';
import { purgeMatches } from './cascade/purge';
import { restoreMatches, runRestore } from './cascade/restore';
import { orUnfinished } from './cascade/unfinished';
import { errors } from './errors';
import { and } from './filter/conditions';
import { onlyDeleted, withDeleted } from './filter/scope';
import { readCallOptions } from './options';
import { filterFor, refreshDocument, stateOf } from './refresh-document';

type Event = 'softDelete' | 'restore';

const isForStatic = (hook: HookEntry): boolean => hook.model ?? hook.document !== true;
const isForMethod = (hook: HookEntry): boolean => hook.document ?? hook.model !== true;

function requireFilter(model: AnyModel, call: string, filter: unknown): Fields {
  if (!isPlainObject(filter)) throw errors.filterRequired(model.modelName, call, filter);
  return filter;
}

function callOf(model: AnyModel, name: string, filter: Fields, options: Fields): Call {
  const session = sessionOf(model, options);
  return { model, name, filter, options: { session, ...pick(options, ['timestamps']) }, filterOptions: {} };
}

const STATIC_CALLS = {
  softDelete: async (call: Call, { by }: Fields) =>
    (await runDelete(call, by, (job, filter) => deleteMatches(job, filter, true))) ?? {
      deletedCount: 0,
      deletionId: null,
      cascaded: {},
    },
  restore: async (call: Call) => (await runRestore(call, restoreMatches)) ?? { restoredCount: 0, cascaded: {} },
};

function staticFor(event: Event) {
  return function (this: AnyModel, ...args: unknown[]): Promise<unknown> {
    return runWithHooks(this, { event, context: this, args, applies: isForStatic }, async (given, more) => {
      const filter = requireFilter(this, event, given);
      const options = readCallOptions(this.modelName, event, more);
      return STATIC_CALLS[event](callOf(this, event, filter, options), options);
    });
  };
}

/** A call that changed nothing succeeds only if the document is in the wanted state already, and in the hooks' scope. */
function readUnchanged(job: Job, doc: Document, filter: Fields, wanted: Fields): Promise<Fields | undefined> {
  return stateOf(job, doc, and(orUnfinished(filter, job.form.statePath, wanted), { ...filterFor(doc), ...wanted }));
}

/** Each gives the document's stored fields after the call, or nothing where the call did not reach it. */
const METHOD_CALLS = {
  softDelete: (doc: Document, call: Call, { by }: Fields) =>
    runDelete(call, by, async (job, filter) => {
      const { deletedCount } = await deleteMatches(job, filter, true);
      return deletedCount > 0 ? stateOf(job, doc) : readUnchanged(job, doc, filter, job.form.deletedFilter());
    }),
  restore: (doc: Document, call: Call) =>
    runRestore(call, async (job, filter) => {
      const { restoredCount } = await restoreMatches(job, filter);
      return restoredCount > 0 ? stateOf(job, doc) : readUnchanged(job, doc, filter, job.form.liveFilter());
    }),
};

function methodFor(event: Event) {
  return function (this: Document, ...args: unknown[]): Promise<Document> {
    const model = this.constructor as AnyModel;
    return runWithHooks(model, { event, context: this, args, applies: isForMethod }, async (given) => {
      const options = readCallOptions(model.modelName, event, given);
      const session = this.$session();
      const id = dataOf(this)._id;
      const call = callOf(model, event, filterFor(this), session ? { session, ...options } : options);
      const row = isNew(this) || id === undefined ? undefined : await METHOD_CALLS[event](this, call, options);
      if (!row) throw errors.documentNotFound(model.modelName, event, id);
      refreshDocument(this, row);
      return this;
    });
  };
}

async function purge(this: AnyModel, given: unknown, more: unknown): Promise<unknown> {
  const filter = requireFilter(this, 'purge', given);
  const options = readCallOptions(this.modelName, 'purge', more);
  return purgeMatches(callOf(this, 'purge', filter, options), options.cascade === true);
}

const STATICS = Object.entries({ softDelete: staticFor('softDelete'), restore: staticFor('restore'), purge });
const METHODS = Object.entries({ softDelete: methodFor('softDelete'), restore: methodFor('restore') });
const QUERY_HELPERS = Object.entries({ withDeleted, onlyDeleted });

/** A user's own member or path of the same name stays. Gives the names that were taken. */
function addMissing(owner: object, members: readonly [string, unknown][]): string[] {
  const taken: string[] = [];
  for (const [name, member] of members) {
    if (Reflect.has(owner, name)) taken.push(name);
    else Reflect.set(owner, name, member);
  }
  return taken;
}

function warnOfOwn(model: AnyModel, kind: 'statics' | 'methods', name: string): void {
  const { schema } = model;
  const base = baseOf(model);
  // A discriminator inherits the members of its base, which are the plugin's or have been warned of.
  if (base !== model && [undefined, base.schema[kind][name]].includes(schema[kind][name])) return;
  if (kind === 'methods' && schema.pathType(name) !== 'adhocOrUndefined') return;
  if (!hasMongooseDelete(schema)) warnOnce(errors.ownMember(model.modelName, kind.slice(0, -1), name));
}

export function addMembers(model: AnyModel): void {
  for (const name of addMissing(model, STATICS)) warnOfOwn(model, 'statics', name);
  for (const name of addMissing(model.prototype as object, METHODS)) warnOfOwn(model, 'methods', name);
  addMissing(queryPrototypeOf(model), QUERY_HELPERS);
}
