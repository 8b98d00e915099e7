// populate-field beside a hand-written populate virtual, on one collection of 1,000 posts by 250 users.
// Both must give the same result and send the same commands. Times are medians of rounds taken in turns.
// Memory is the heap that the results retain, in a process of its own.
import { join } from 'node:path';
import type { Suite } from '../../harness/suite';
import { measurePopulating } from './measure';
import * as workload from './workload';

const suite: Suite = (bench) =>
  measurePopulating(bench, { ...workload, file: join(__dirname, 'workload.ts') }, 'a populate virtual', 0.9);

export default suite;
