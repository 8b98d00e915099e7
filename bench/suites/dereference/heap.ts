import { strictEqual } from 'node:assert';
import { join } from 'node:path';
import { figure } from '../../harness/format';
import { runAlone, type Bench } from '../../harness/suite';
import type { Capped } from './capped';
import { countStale, type Library } from './library';

const HEAP_MB = 256;

/** Runs a job of `capped.ts` on a prepared library, checks that it left nothing stale, and reports its peak heap. */
export async function reportHeap(bench: Bench, workload: string, job: string, library: Library): Promise<void> {
  const args = [job, bench.uri, library.Book.db.name];
  const { peakMb, seconds } = await runAlone<Capped>(join(__dirname, 'capped.ts'), args, HEAP_MB);
  strictEqual(await countStale(library), 0, `${workload} left stale copies`);
  const detail = `${figure(seconds)} s, with --max-old-space-size=${HEAP_MB}`;
  bench.report({ workload, measure: 'peak heap, MB', value: peakMb, atMost: HEAP_MB, detail });
}
