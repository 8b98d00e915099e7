import type { ClientSession, Document } from 'mongoose';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { queryPrototypeOf } from '@mongoose-suite/core/adapter/queries';
import { onReplacementValidating } from '@mongoose-suite/core/adapter/replacements';
import { sessionOf } from '@mongoose-suite/core/database/sessions';
import { baseOf } from '@mongoose-suite/core/schema/base-model';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { wrapMember, type Member } from '@mongoose-suite/core/wrap-member';
import { declaredBy } from './derived/catalog';
import type { Step } from './derived/derived';
import { calls, skipsMiddleware } from './writes/call';
import { startValidation } from './writes/fill-document';
import { fillSteps } from './writes/fill-steps';

const WRAPPED = Symbol.for('mongoose-suite.dereference.holder');

/** Mongoose validates a replacement as a document that knows nothing of its query. */
function shareOptions(query: AnyQuery, replacement: Document): void {
  const options = query.getOptions() as { session?: ClientSession; maxTimeMS?: number };
  replacement.$session(sessionOf(query.model, options) ?? null);
  startValidation(replacement, options.maxTimeMS);
}

/** Update validators run before the write reaches the collection, and have to see the derived values. */
function wrapValidate(inner: Member<AnyQuery>): Member<AnyQuery> {
  return async function validate(...args) {
    const [update] = args as [Fields];
    const [call, { model }] = [calls.get(this), this];
    if (isDocument(update)) shareOptions(this, update);
    else if (
      call &&
      !skipsMiddleware(model, this.getOptions()) &&
      typeof update === 'object' &&
      !Array.isArray(update)
    ) {
      const options = this.getOptions() as { session?: ClientSession; maxTimeMS?: number } & Partial<Step>;
      const { collation, maxTimeMS } = options;
      const namedOnInsert = call.namedOnInsert?.get(this);
      const step: Step = { kind: 'update', filter: this.getFilter(), body: update, collation, namedOnInsert };
      const context = { model, session: sessionOf(model, options), maxTimeMS, memo: call.memo };
      const { body } = (await fillSteps(declaredBy(model), [step], context)).steps[0]!;
      if (body !== update) {
        for (const operator of Object.keys(update)) delete update[operator];
        Object.assign(update, body);
      }
    }
    return inner.apply(this, args);
  };
}

/** Adds what only a model with declarations needs, and its base, through which it is written too. */
export function wrapHolder(model: AnyModel): void {
  if (Object.hasOwn(model, WRAPPED)) return;
  Reflect.set(model, WRAPPED, true);
  wrapMember(queryPrototypeOf(model), 'validate', wrapValidate);
  onReplacementValidating(model, shareOptions);
  wrapHolder(baseOf(model));
}
