import type { ClientSession, Document } from 'mongoose';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { operationOf, queryPrototypeOf } from '@mongoose-suite/core/adapter/queries';
import { onReplacementValidating } from '@mongoose-suite/core/adapter/replacements';
import { routeWrites } from '@mongoose-suite/core/adapter/write-routes';
import { sessionOf } from '@mongoose-suite/core/database/sessions';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { wrapMember } from '@mongoose-suite/core/wrap-member';
import { indexRefs } from './declarations/index-refs';
import { addLastHooks } from './hooks';
import { checkedFamilyOf } from './links/catalog';
import { register } from './links/registry';
import { namedUnderSetOnInsert, wrapBulkSave, wrapBulkWrite, wrapInsertMany } from './writes/batches';
import { calls, newSources, own, runCall, skipsMiddleware, type Call } from './writes/call';
import { routes } from './writes/facade';
import { forgetSnapshots, forgetSources, isNew } from './writes/fill-document';
import { replacementDocuments } from './writes/fill-sites';
import { METHODS } from './writes/intercept';
import { fillPlans, planStep } from './writes/plan';

type Member<This, Result = Promise<unknown>> = (this: This, ...args: unknown[]) => Result;

const WRAPPED = Symbol.for('mongoose-suite.dereference.wrapped');

function wrapSave(inner: Member<Document>): Member<Document> {
  return function save(...args) {
    const [options] = args;
    const hasSession = typeof options === 'object' && options !== null && Object.hasOwn(options, 'session');
    const call: Call = { kind: 'save', hasSession, isSkipped: skipsMiddleware(this.constructor as AnyModel, options) };
    const disown = own(this, call);
    forgetSources(this);
    return runCall(
      call,
      () => inner.apply(this, args),
      () => {
        disown();
        forgetSources(this);
        if (!isNew(this) && !this.isModified()) forgetSnapshots(this);
      },
    );
  };
}

function wrapExec(inner: Member<AnyQuery>): Member<AnyQuery> {
  return function exec(...args) {
    if (!Object.hasOwn(METHODS, operationOf(this) ?? '') || calls.has(this)) return inner.apply(this, args);
    const named = this.getOptions().upsert ? namedUnderSetOnInsert(this.getUpdate()) : [];
    const call: Call = { kind: 'query', namedOnInsert: new Map([[this, named]]) };
    return runCall(call, () => inner.apply(this, args), own(this, call));
  };
}

function shareSession(query: AnyQuery, replacement: Document): void {
  replacement.$session(sessionOf(query.model, query.getOptions() as { session?: ClientSession }) ?? null);
}

/** Update validators run before the write reaches the collection, and have to see the copies. */
function wrapValidate(inner: Member<AnyQuery>): Member<AnyQuery> {
  return async function validate(...args) {
    const [update] = args as [Fields];
    const [call, { model }] = [calls.get(this), this];
    if (isDocument(update)) shareSession(this, update);
    else if (
      call &&
      !skipsMiddleware(model, this.getOptions()) &&
      typeof update === 'object' &&
      !Array.isArray(update)
    ) {
      const step = {
        kind: 'update',
        filter: this.getFilter(),
        body: update,
        namedOnInsert: call.namedOnInsert?.get(this),
      } as const;
      const plan = planStep(model, checkedFamilyOf(model), step);
      if (plan.sites.length > 0) {
        call.sources = newSources(model, sessionOf(model, this.getOptions() as { session?: ClientSession }));
        await fillPlans([plan], call.sources);
        for (const operator of Object.keys(update)) delete update[operator];
        Object.assign(update, plan.body);
      }
    }
    return inner.apply(this, args);
  };
}

function wrapToBson(inner: Member<Document, object>): Member<Document, object> {
  return function toBSON(...args) {
    const stored = inner.apply(this, args);
    if (isNew(this)) replacementDocuments.set(stored, this);
    return stored;
  };
}

function wrapRecompile(inner: Member<AnyModel, unknown>): Member<AnyModel, unknown> {
  return function recompileSchema(...args) {
    const result = inner.apply(this, args);
    indexRefs(this);
    register(this);
    return result;
  };
}

/** Puts the plugin between a compiled model and its collection. */
export function wrapModel(model: AnyModel): void {
  if (Object.hasOwn(model, WRAPPED)) return;
  Object.defineProperty(model, WRAPPED, { value: true });
  addLastHooks(model);
  const queries = queryPrototypeOf(model);
  const documents = model.prototype as object;
  routeWrites(model, routes);
  wrapMember(model, 'insertMany', wrapInsertMany);
  wrapMember(model, 'bulkWrite', wrapBulkWrite);
  wrapMember(model, 'bulkSave', wrapBulkSave);
  wrapMember(model, 'recompileSchema', wrapRecompile);
  for (const name of ['save', '$save']) wrapMember(documents, name, wrapSave);
  wrapMember(documents, 'toBSON', wrapToBson);
  wrapMember(queries, 'exec', wrapExec);
  wrapMember(queries, 'validate', wrapValidate);
  onReplacementValidating(model, shareSession);
  register(model);
}
