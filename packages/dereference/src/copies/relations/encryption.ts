import { walkSchema } from '@mongoose-suite/core/schema/schema-paths';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, AnySchema } from '@mongoose-suite/core/types';
import { errors } from '../../errors';
import { bareKeys, overlaps, startsWith, type Keys } from '../../values/paths';
import { copyPathOf } from '../declarations/layout';
import { atRelation, type Relation } from './hierarchy';

/** The paths with Mongoose's `encrypt` option, which the driver decrypts as it reads them. */
function encryptedIn(schema: AnySchema): Keys[] {
  const paths = walkSchema(schema).filter(({ field }) => field.options.encrypt ?? field.type?.options.encrypt);
  return paths.map(({ path }) => bareKeys(path));
}

/** Refuses a copy or snapshot through which an encrypted value of this source would reach a path that is not. */
export function refusePlaintext(relation: Relation, source: AnyModel): void {
  const secrets = variantsOf(source).flatMap(({ schema }) => encryptedIn(schema));
  if (secrets.length === 0) return;
  const safe = encryptedIn(relation.members[0]!.schema);
  for (const copy of relation.declaration.all) {
    for (const from of copy.from.map((keys) => bareKeys(keys.join('.')))) {
      for (const secret of secrets.filter((keys) => overlaps(keys, from))) {
        // A copied object keeps its shape, so it is enough that the same path inside it is encrypted.
        const target = [...bareKeys(copyPathOf(relation, copy)), ...(copy.compute ? [] : secret.slice(from.length))];
        if (safe.some((keys) => startsWith(target, keys))) continue;
        throw errors.wouldDecrypt(atRelation(relation), copy.name, source.modelName, secret.join('.'));
      }
    }
  }
}
