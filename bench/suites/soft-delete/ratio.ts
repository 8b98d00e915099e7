import type { Measured } from '../../harness/compare';
import { figure } from '../../harness/format';
import type { Row } from '../../harness/suite';

export function ratioRow(workload: string, peer: string, ours: Measured, theirs: Measured, atMost?: number): Row {
  const detail = `${figure(ours.ms)} ms against ${figure(theirs.ms)} ms`;
  return { workload, measure: `time over ${peer}`, value: ours.ms / theirs.ms, atMost, detail };
}
