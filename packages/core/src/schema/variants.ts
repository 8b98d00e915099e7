import { discriminantOf } from '../adapter/schemas';
import type { AnyModel, AnySchema } from '../types';
import { idKey } from '../values/id-key';
import { readPath } from '../values/read-path';
import { groupBy } from '../values/groups';

/** A model or a subdocument class: the base of a hierarchy, or one of its discriminators. */
interface Variant {
  readonly schema: AnySchema;
}

/** A base followed by its discriminators. */
export function variantsOf<Base extends Variant & { discriminators?: Readonly<Record<string, Base>> | undefined }>(
  base: Base,
): Base[] {
  return base.discriminators ? [base, ...Object.values(base.discriminators)] : [base];
}

/** Which of `variantsOf(base)` a hydrated or plain object belongs to. An unknown discriminator value gives the base. */
export function variantOf<Item extends Variant>(variants: readonly Item[], holder: object): Item | undefined {
  for (let index = 1; index < variants.length; index++) {
    const discriminant = discriminantOf(variants[index]!.schema);
    if (!discriminant) continue;
    const stored = readPath(holder, discriminant.key.split('.'));
    if (stored === discriminant.value) return variants[index];
    if (typeof stored === 'object' && idKey(stored) === idKey(discriminant.value)) return variants[index];
  }
  return variants[0];
}

/** The results of a query on `model`, by the model that each belongs to: `model` or one of its discriminators. */
export function groupByModel<Doc extends object>(model: AnyModel, docs: readonly Doc[]): Map<AnyModel, Doc[]> {
  if (!model.discriminators) return new Map(docs.length > 0 ? [[model, [...docs]]] : []);
  const variants = variantsOf(model);
  return groupBy(docs, (doc) => variantOf(variants, doc) ?? model);
}
