import { MergedReads } from '@mongoose-suite/core/database/merged-reads';
import { groupKeyOf, idsOf, readAlone, type Read } from '@mongoose-suite/core/database/reads';
import { runAll } from '@mongoose-suite/core/database/run-all';
import { shareRead } from '@mongoose-suite/core/database/shared-reads';
import type { Fields } from '@mongoose-suite/core/types';
import { entryOf, groupBy } from '@mongoose-suite/core/values/groups';

/** Answers the reads of one operation, with one query for those that differ only in their ids, and no id twice. */
export class OperationReads {
  private readonly merged = new Map<string, MergedReads>();

  /** The rows of each of a level's reads. */
  async answer(reads: readonly Read[], inSeries: boolean): Promise<Map<Read, Fields[]>> {
    const answers = new Map<Read, Fields[]>();
    const alone = (read: Read) => async (): Promise<void> => void answers.set(read, await readAlone(read));
    const together = (key: string, alike: Read[]) => async (): Promise<void> => {
      const rows = await entryOf(this.merged, key, () => new MergedReads(shareRead)).answer(alike);
      if (rows) alike.forEach((read, index) => answers.set(read, rows[index]!));
      else await runAll(inSeries, alike.map(alone));
    };
    const groups = groupBy(reads, (read) => idsOf(read) && groupKeyOf(read));
    const jobs = [...groups].flatMap(([key, alike]) => (key === undefined ? alike.map(alone) : together(key, alike)));
    await runAll(inSeries, jobs);
    return answers;
  }
}
