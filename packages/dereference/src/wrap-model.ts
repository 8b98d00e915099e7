import type { Document } from 'mongoose';
import { isNew, methodOf } from '@mongoose-suite/core/adapter/document-members';
import { operationOf, queryPrototypeOf } from '@mongoose-suite/core/adapter/queries';
import { defineRouting } from '@mongoose-suite/core/adapter/write-routes';
import type { AnyModel, AnyQuery } from '@mongoose-suite/core/types';
import { wrapMember, type Member } from '@mongoose-suite/core/wrap-member';
import { addLastHooks } from './hooks';
import { register } from './models/registry';
import { namedUnderSetOnInsert, wrapBulkSave, wrapBulkWrite, wrapInsertMany } from './writes/batches';
import { calls, own, runCall, skipsMiddleware, type Call } from './writes/call';
import { routes } from './writes/facade';
import { tellFillers } from './writes/fill-document';
import { METHODS } from './writes/intercept';

const WRAPPED = Symbol.for('mongoose-suite.dereference.wrapped');

function wrapSave(inner: Member<Document>): Member<Document> {
  return function save(...args) {
    const [options] = args;
    const hasSession = typeof options === 'object' && options !== null && Object.hasOwn(options, 'session');
    const isSkipped = skipsMiddleware(this.constructor as AnyModel, options);
    const call: Call = { kind: 'save', memo: {}, hasSession, isSkipped };
    const disown = own(this, call);
    return runCall(
      call,
      () => inner.apply(this, args),
      () => {
        disown();
        if (call.isFilled && !isNew(this) && !methodOf(this, 'isModified')()) tellFillers(this, 'afterSave');
      },
    );
  };
}

function wrapExec(inner: Member<AnyQuery>): Member<AnyQuery> {
  return function exec(...args) {
    if (!Object.hasOwn(METHODS, operationOf(this) ?? '') || calls.has(this)) return inner.apply(this, args);
    const named = this.getOptions().upsert ? namedUnderSetOnInsert(this.getUpdate()) : [];
    const call: Call = { kind: 'query', memo: {}, namedOnInsert: new Map([[this, named]]) };
    return runCall(call, () => inner.apply(this, args), own(this, call));
  };
}

const routeWrites = defineRouting(routes);

/** Puts the plugin between a compiled model and its collection. */
export function wrapModel(model: AnyModel): void {
  if (Object.hasOwn(model, WRAPPED)) return;
  Reflect.set(model, WRAPPED, true);
  addLastHooks(model);
  const documents = model.prototype as object;
  routeWrites(model);
  wrapMember(model, 'insertMany', wrapInsertMany);
  wrapMember(model, 'bulkWrite', wrapBulkWrite);
  wrapMember(model, 'bulkSave', wrapBulkSave);
  for (const name of ['save', '$save']) wrapMember(documents, name, wrapSave);
  wrapMember(queryPrototypeOf(model), 'exec', wrapExec);
  register(model);
}
