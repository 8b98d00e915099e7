import type { ClientSession, Document } from 'mongoose';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { queryPrototypeOf } from '@mongoose-suite/core/adapter/queries';
import { onReplacementValidating } from '@mongoose-suite/core/adapter/replacements';
import { sessionOf } from '@mongoose-suite/core/database/sessions';
import { baseOf } from '@mongoose-suite/core/schema/base-model';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { wrapMember, type Member } from '@mongoose-suite/core/wrap-member';
import { checkedFamilyOf } from './links/catalog';
import { calls, newSources, skipsMiddleware } from './writes/call';
import { isNew } from './writes/fill-document';
import { replacementDocuments } from './writes/fill-sites';
import { fillPlans, planStep } from './writes/plan';

const WRAPPED = Symbol.for('mongoose-suite.dereference.holder');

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

/** Adds what only a model with declarations needs, and its base, through which it is written too. */
export function wrapHolder(model: AnyModel): void {
  if (Object.hasOwn(model, WRAPPED)) return;
  Reflect.set(model, WRAPPED, true);
  wrapMember(model.prototype as object, 'toBSON', wrapToBson);
  wrapMember(queryPrototypeOf(model), 'validate', wrapValidate);
  onReplacementValidating(model, shareSession);
  wrapHolder(baseOf(model));
}
