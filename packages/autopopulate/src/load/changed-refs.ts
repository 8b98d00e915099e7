import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { findModel } from '@mongoose-suite/core/database/find-model';
import { storedKey } from '@mongoose-suite/core/filled/assigned-ids';
import { filledAt } from '@mongoose-suite/core/filled/filled-field';
import { partsAt } from '@mongoose-suite/core/filled/positions';
import { targetRefAt } from '@mongoose-suite/core/populate/target-ref';
import type { RefOccurrence } from '@mongoose-suite/core/schema/refs';
import type { AnyModel } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { visitStoredIds } from '@mongoose-suite/core/values/stored-ids';
import type { Connection } from 'mongoose';
import type { Source } from './requests';

/** Under a `refPath` or a `ref` function, an id may mean another model after a save. What shows for it is then out of date. */
export function dropIfRefChanged({ model, choice }: Source, connection: Connection, at: RefOccurrence): void {
  const { schemaPath } = choice;
  const filled = filledAt(at.holder, schemaPath.field.path);
  if (!filled) return;
  const modelsById = new Map<string, (AnyModel | undefined)[]>();
  visitStoredIds(at.holder, filled.field, (id, inner) => {
    if (id == null) return;
    const ref = targetRefAt(model, schemaPath, { ...at, positions: [...at.positions, ...inner] });
    entryOf(modelsById, storedKey(id), () => []).push(findModel(connection, ref));
  });
  // A document knows its model. Of a lean or missing target, only the model of the field's first id is known.
  const documents = partsAt(filled.snapshot(), filled.field.containers.length).filter(({ shown }) => isDocument(shown));
  const isCurrent =
    documents.length > 0
      ? documents.every(({ ids, shown }) =>
          modelsById.get(storedKey(ids))?.some((each) => each && shown instanceof each),
        )
      : modelsById.size === 0 || [...modelsById.values()].flat().includes(filled.options.model);
  if (isCurrent) return;
  if (filled.isLoaded()) filled.restore();
  else filled.values.hasOtherOptions = true;
}
