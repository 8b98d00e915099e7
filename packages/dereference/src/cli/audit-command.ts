import { Presets, SingleBar } from 'cli-progress';
import type { Connection } from 'mongoose';
import { show, suggest } from '@mongoose-suite/core/errors/wording';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel } from '@mongoose-suite/core/types';
import { checkCopies, repairCopies } from '../audit/audit';
import { derivedModelsOn } from '../derived/catalog';
import type { CheckProgress } from '../types';
import { connect, requireUri } from './connect';
import { loadModels } from './load-models';
import { print, say } from './output';
import { jsonOf, textOf, type Report } from './report';

export interface AuditFlags {
  readonly models?: string;
  readonly uri?: string;
  readonly model?: string;
  readonly json?: boolean;
}

function holderNamed(connection: Connection, name: string): AnyModel {
  const holders = derivedModelsOn(connection).flatMap(({ model }) => variantsOf(model));
  const holder = holders.find(({ modelName }) => modelName === name);
  if (holder) return holder;
  const problem = Object.hasOwn(connection.models, name)
    ? 'declares no copies and no rollups'
    : 'is not in the models file';
  throw new Error(
    `The model ${show(name)} ${problem}. ${suggest(
      name,
      holders.map(({ modelName }) => modelName),
    )}`,
  );
}

/** Runs `check` or `repair`, and gives the exit code. */
export async function runAudit(command: 'check' | 'repair', flags: AuditFlags): Promise<number> {
  const uri = requireUri(flags.uri);
  const connection = await loadModels(flags.models);
  const target = flags.model === undefined ? connection : holderNamed(connection, flags.model);
  await connect(connection, uri);

  const format = '{model} {bar} {percentage}% | {value} of {total} | {stale} stale';
  const bar = new SingleBar(
    { format, barsize: 24, stream: process.stderr, clearOnComplete: true, linewrap: true },
    Presets.shades_classic,
  );
  function draw({ model, scanned, total, stale }: CheckProgress): void {
    if (!bar.isActive) bar.start(total, scanned, { model, stale });
    bar.setTotal(total);
    bar.update(scanned, { model, stale });
  }
  let report: Report;
  try {
    const options = { onProgress: process.stderr.isTTY ? draw : undefined };
    report = await (command === 'check' ? checkCopies : repairCopies)(target, options);
  } finally {
    bar.stop();
  }
  print(flags.json ? jsonOf(report) : textOf(report));
  if (report.scanned === 0)
    say(`warning: the database ${show(connection.name)} has no holders and no parents. Check its name in --uri.`);
  await connection.close();
  return report.stale > (report.repaired ?? 0) ? 1 : 0;
}
