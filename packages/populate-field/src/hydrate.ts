import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { mapLeaves } from '@mongoose-suite/core/filled/positions';
import { copyData } from '@mongoose-suite/core/values/copy-data';
import type { Around } from '@mongoose-suite/core/populate/wrap-documents';
import type { Fields } from '@mongoose-suite/core/types';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { keepIfItFits } from './assign';
import type { Declaration } from './declarations';
import { idsOf } from './ids';
import { forget, remember } from './loaded';
import { outlineOfDocument } from './outline';

/** Plain objects that populating has filled, which tells their values from data stored under the same name. */
export const filledPlainHolders = new WeakSet<object>();

const objectWith = (raw: unknown, { within }: Declaration): Fields => readPath(raw, within) as Fields;

/**
 * Mongoose keeps every key of the object that it hydrates, and may write it back, so the declared names are hidden
 * meanwhile. A cursor with a `batchSize` populates first and hydrates after: those values are kept as loaded.
 */
export const hydrateWithoutFields: Around = (doc, inner, args) => {
  const [given, options, callback] = args;
  const present = outlineOfDocument(doc).declarations.filter(({ keys }) => readPath(given, keys) !== undefined);
  if (present.length === 0 || isDocument(given)) return inner.apply(doc, args);

  // It is changed in place and put back where it can be, since other plugins know the object by its identity.
  const isLocked = present.some((declaration) => Object.isSealed(objectWith(given, declaration)));
  const raw = isLocked ? copyData(given) : given;
  const values = present.map(({ keys }) => readPath(raw, keys));
  for (const declaration of present) delete objectWith(raw, declaration)[declaration.name];
  try {
    inner.call(doc, raw, typeof options === 'function' ? undefined : options);
  } finally {
    present.forEach((declaration, index) => (objectWith(raw, declaration)[declaration.name] = values[index]));
  }

  present.forEach((declaration, index) => {
    forget(doc, declaration);
    if ((options as Fields | undefined)?.hydratedPopulatedDocs) keepIfItFits(doc, declaration, values[index]);
    else if (filledPlainHolders.has(given as object)) {
      const value = mapLeaves(values[index], declaration.field.containers, (each) => each);
      remember(doc, { declaration, ids: idsOf(doc, declaration), value });
    }
  });
  const done = typeof options === 'function' ? options : callback;
  if (typeof done === 'function') done(null, doc);
  return doc;
};
