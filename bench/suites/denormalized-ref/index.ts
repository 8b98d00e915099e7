// denormalized-ref beside a populate virtual and a merge loop, on one collection of 1,000 subscriptions that embed
// one of 250 members. The loop assigns the target's other fields to each copy, or for JSON merges the two outputs.
// Both must give the same result and send the same commands. Times are medians of rounds taken in turns.
// Memory is the heap that the results retain, in a process of its own.
import { join } from 'node:path';
import type { Suite } from '../../harness/suite';
import { measurePopulating } from '../populate-field/measure';
import * as workload from './workload';

const suite: Suite = (bench) =>
  measurePopulating(bench, { ...workload, file: join(__dirname, 'workload.ts') }, 'a virtual and a merge loop', 1.1);

export default suite;
