// populate-field beside a hand-written populate virtual, on one collection of 1,000 posts by 250 users.
// Both must give the same result and send the same commands. Times are medians of rounds taken in turns.
// Memory is the heap that the results retain, in a process of its own.
import { join } from 'node:path';
import type { Document } from 'mongoose';
import { compare } from '../../harness/compare';
import { figure } from '../../harness/format';
import type { Bench, Suite } from '../../harness/suite';
import { measurePopulating } from './measure';
import { seed } from './people';
import * as workload from './workload';

const AT_ONCE = '100 doc.populate() calls at once';

/** As the resolvers of one GraphQL query would call it. */
async function measureAtOnce({ connect, count, report }: Bench): Promise<void> {
  const connection = await connect();
  await seed(connection, workload, 100);
  const { shown } = workload.readersOn(connection);
  await Promise.all(Object.values(connection.models).map((model) => model.init()));
  const contender = (name: string) => {
    let holders: Document[] = [];
    return {
      prepare: async () => (holders = await connection.model(name).find()),
      run: () => Promise.all(holders.map((holder) => holder.populate('user'))),
      outcome: () => holders.map(shown),
    };
  };
  const { ours, peer } = await compare({ ours: contender('Ours'), peer: contender('Peer') }, { count });
  const detail = `a populate virtual: ${peer.commands}; ${figure(ours.ms)} ms against ${figure(peer.ms)} ms`;
  report({ workload: AT_ONCE, measure: 'commands', value: ours.commands, atMost: 1, detail });
}

const suite: Suite = async (bench) => {
  await measurePopulating(bench, { ...workload, file: join(__dirname, 'workload.ts') }, 'a populate virtual', 0.9);
  if (bench.wants(AT_ONCE)) await measureAtOnce(bench);
};

export default suite;
