import { operationOf } from '@mongoose-suite/core/adapter/queries';
import { sessionOf } from '@mongoose-suite/core/database/sessions';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { countPlainPopulates, depthIn } from '../depth';
import { loadLevels } from '../load/load-levels';
import { Task } from '../load/task';
import type { Options } from '../options';
import { afterWrite } from '../writes/after-write';
import { planQuery, withoutReplaced } from './plan-query';

function docsIn(result: unknown, options: Fields): object[] {
  if (Array.isArray(result)) return result as object[];
  const hasMetadata = options.includeResultMetadata && isPlainObject(result) && 'ok' in result && 'value' in result;
  const doc = hasMetadata ? result.value : result;
  return doc == null ? [] : [doc];
}

/** Keeps a lean `transform` from running until the refs are filled, as it does beside `populate()`. */
function holdLeanTransform(query: AnyQuery): (() => void) | undefined {
  const { lean } = query.mongooseOptions();
  if (!isPlainObject(lean) || typeof lean.transform !== 'function') return undefined;
  const { transform } = lean;
  const held: Fields[] = [];
  query.lean({ ...lean, transform: (doc: Fields) => void held.push(doc) });
  return () => {
    query.lean(lean);
    for (const doc of held) transform(doc);
  };
}

/** Runs a query's own step and fills its results: as a new operation, or as the next level of a running one. */
export async function fillQuery(
  query: AnyQuery,
  plugin: Options | undefined,
  run: () => Promise<unknown>,
): Promise<unknown> {
  const model = query.model as AnyModel;
  const options = query.getOptions() as Fields;
  const depth = depthIn(options);
  const choices = plugin && (await planQuery(query, plugin, false));
  const read = (): Promise<unknown> => {
    if (depth) countPlainPopulates(query, depth);
    return run();
  };
  if (!choices) return read();

  const releaseTransform = holdLeanTransform(query);
  const result = await withoutReplaced(query, choices, read);
  const batch = { model, docs: docsIn(result, options), choices, afterWrite: false };
  if (batch.docs.length > 0) {
    const task = Task.of(options);
    const fill = (): Promise<void> => (task?.fill(batch) as Promise<void> | undefined) ?? loadLevels([batch]);
    await (operationOf(query)!.startsWith('findOneAnd') ? afterWrite(model, sessionOf(model, options), fill) : fill());
  }
  releaseTransform?.();
  return result;
}
