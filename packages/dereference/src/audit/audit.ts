import type { Connection } from 'mongoose';
import { isModel } from '@mongoose-suite/core/database/find-model';
import { sessionOf } from '@mongoose-suite/core/database/sessions';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { derivedModelOf, derivedModelsOn } from '../derived/catalog';
import { newSync } from '../derived/new-sync';
import { errors } from '../errors';
import { readOptions, storeOf, type Sync } from '../store/sync';
import type { CheckOptions, CheckReport, RepairOptions, RepairReport } from '../types';
import { scan, Tally, type Task } from './scan';

/** A compiled model of any document type. */
interface Holder {
  readonly modelName: string;
  readonly db: Connection;
}

const OPTIONS = ['filter', 'onProgress', 'session'];

export const isConnection = (value: unknown): value is Connection =>
  typeof (value as Partial<Connection> | null | undefined)?.getClient === 'function';

function checkOptions(call: string, options: unknown): void {
  if (!isPlainObject(options)) throw errors.badArgument(call, 'its options', options, 'an object');
  for (const key of Object.keys(options)) if (!OPTIONS.includes(key)) throw errors.unknownOption(call, key, OPTIONS);
  const { filter, onProgress } = options;
  if (filter !== undefined && !isPlainObject(filter))
    throw errors.badArgument(call, 'filter', filter, 'a query filter');
  if (onProgress !== undefined && typeof onProgress !== 'function')
    throw errors.badArgument(call, 'onProgress', onProgress, 'a function');
}

function modelsOf(call: string, target: unknown): AnyModel[] {
  if (isModel(target)) {
    if (derivedModelOf(target).derived.length === 0) throw errors.noDeclarations(target.modelName);
    return [target];
  }
  if (!isConnection(target)) throw errors.badArgument(call, 'its target', target, 'a model or a connection');
  const models = derivedModelsOn(target).map(({ model }) => model);
  if (models.length === 0) throw errors.noDeclarations();
  return models;
}

function castFilter(model: AnyModel, filter: Readonly<Fields> = {}): Fields {
  const query = model.find(filter).clone();
  if (model.db.get('sanitizeFilter') ?? model.base.get('sanitizeFilter')) model.base.sanitizeFilter(query.getFilter());
  return query.cast(model) as Fields;
}

function countOf(model: AnyModel, filter: Fields, sync: Sync): Promise<number> {
  const isAll = Object.keys(filter).length === 0 && !sync.session;
  return isAll
    ? storeOf(model).estimatedDocumentCount()
    : storeOf(model).countDocuments(filter, readOptions(sync, model) as never);
}

async function audit(call: string, target: unknown, options: RepairOptions, task: Task): Promise<RepairReport> {
  const { onProgress } = options;
  const jobs = modelsOf(call, target).map((model) => ({ model, filter: castFilter(model, options.filter) }));
  const { model: first } = jobs[0]!;
  const sync = newSync({
    connection: first.db,
    session: sessionOf(first, options),
    followsAll: true,
    isUntimed: true,
    onFailure: () => {},
  });
  let total = 0;
  for (const { model, filter } of onProgress ? jobs : []) total += await countOf(model, filter, sync);

  const tally = new Tally();
  for (const { model, filter } of jobs) {
    await scan({ ...derivedModelOf(model), filter, sync, tally }, task, () => {
      const { samples, ...counts } = tally.report;
      return onProgress?.({ model: model.modelName, total: Math.max(total, counts.scanned), ...counts });
    });
  }
  return tally.report;
}

/**
 * Compares the copies of a model, or of all models on a connection, with their sources. It writes nothing, streams,
 * and is safe beside live traffic.
 *
 * @example
 * const { stale, samples } = await checkCopies(Book, { filter: { year: 1953 } });
 */
export async function checkCopies(target: Holder | Connection, options: CheckOptions = {}): Promise<CheckReport> {
  checkOptions('checkCopies', options);
  const { onProgress } = options;
  const settings: RepairOptions = {
    ...options,
    onProgress: onProgress && (({ repaired, ...progress }) => onProgress(progress)),
  };
  const { repaired, ...report } = await audit('checkCopies', target, settings, 'check');
  return report;
}

/**
 * Like `checkCopies`, and makes each stale copy true, to the end of every chain. It leaves snapshots alone, and is
 * also how a new declaration is backfilled.
 *
 * @example
 * const { repaired } = await repairCopies(mongoose.connection);
 */
export async function repairCopies(target: Holder | Connection, options: RepairOptions = {}): Promise<RepairReport> {
  checkOptions('repairCopies', options);
  return audit('repairCopies', target, options, 'repair');
}
