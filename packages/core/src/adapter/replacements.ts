import type { Document } from 'mongoose';
import type { AnyModel, AnyQuery } from '../types';
import { wrapMember } from '../wrap-member';
import { queryPrototypeOf } from './queries';

type Method<This> = (this: This, ...args: unknown[]) => unknown;

/** One for all models, since a query on a base model may validate a discriminator's document. */
let running: AnyQuery | undefined;

/**
 * Under `runValidators`, `findOneAndReplace` validates a document that knows nothing of its query or session.
 * `listener` gets both just before.
 */
export function onReplacementValidating(
  model: AnyModel,
  listener: (query: AnyQuery, replacement: Document) => void,
): void {
  wrapMember<Method<AnyQuery>>(
    queryPrototypeOf(model),
    '_findOneAndReplace',
    (inner) =>
      function findOneAndReplace(...args) {
        // Mongoose reaches `validate()` before its first `await`, so no other query can come between.
        // eslint-disable-next-line @typescript-eslint/no-this-alias
        running = this;
        try {
          return inner.apply(this, args);
        } finally {
          running = undefined;
        }
      },
  );
  wrapMember<Method<Document>>(
    model.prototype as object,
    'validate',
    (inner) =>
      function validate(...args) {
        if (running && this instanceof running.model) listener(running, this);
        return inner.apply(this, args);
      },
  );
}
