// Many small requests at once, as a web server sends them: in this process, and through HTTP from another one.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import DataLoader from 'dataloader';
import type { Document, Model } from 'mongoose';
import { compare } from '../../harness/compare';
import { figure } from '../../harness/format';
import { runAlone, type Bench } from '../../harness/suite';
import type { Served } from './http-load';
import { posts } from './workloads';
import { callAtOnce, type Models, type Row } from './world';

const CALLERS = [
  { workload: '64 callers, findById with one ref', callers: 64, paths: ['author'], teams: false, atLeast: 1.7 },
  {
    workload: '64 callers, two refs with a team each',
    callers: 64,
    paths: ['author', 'reviewer'],
    teams: true,
    atLeast: 2.8,
  },
  { workload: 'One caller, findById with one ref', callers: 1, paths: ['author'], teams: false, atLeast: 1 },
];
const HTTP = 'HTTP, 64 connections, two refs with a team each';
const HEAP = '200,000 requests from 64 callers';

async function measureCallers(bench: Bench, { workload, callers, paths, teams, atLeast }: (typeof CALLERS)[0]) {
  const { rows, ours, old } = await posts(await bench.connect(), 1000, paths, teams);
  const [requests, rounds] = callers === 1 ? [50, 61] : [640, 9];
  const contender = ({ Post }: Models) => ({
    async run() {
      const results: unknown[] = [];
      await callAtOnce(callers, requests, async (index) => (results[index] = await Post!.findById(rows[index]!._id)));
      return results;
    },
  });
  const measured = await compare({ ours: contender(ours), old: contender(old) }, { rounds, count: bench.count });
  const [rate, oldRate] = [measured.ours, measured.old].map(({ ms }) => (requests * 1000) / ms) as [number, number];
  const [commands, oldCommands] = [measured.ours, measured.old].map((each) => figure(each.commands / requests));
  bench.report({
    workload,
    measure: 'requests a second over mongoose-autopopulate',
    value: rate / oldRate,
    atLeast,
    detail: `${figure(rate)} against ${figure(oldRate)}; commands a request: ${commands} against ${oldCommands}`,
  });
}

/** The fastest way to use DataLoader: one loader per model for the whole process, which waits for the end of a turn. */
function withDataLoader({ Post, Person, Team }: Models): (id: string) => Promise<unknown> {
  function loaderOf(model: Model<Row>): DataLoader<unknown, Document | undefined> {
    async function load(ids: readonly unknown[]): Promise<(Document | undefined)[]> {
      const docs: Document[] = await model.find({ _id: { $in: ids } } as Row);
      const byId = new Map(docs.map((doc) => [String(doc._id), doc]));
      return ids.map((id) => byId.get(String(id)));
    }
    return new DataLoader(load, { cache: false, batchScheduleFn: (dispatch) => setImmediate(dispatch) });
  }
  const [people, teams] = [loaderOf(Person!), loaderOf(Team!)];
  async function personOf(id: unknown): Promise<unknown> {
    const person = (await people.load(id))!;
    return { ...person.toJSON(), team: await teams.load(person.get('team')) };
  }
  return async (id) => {
    const post = await Post!.findById(id).orFail();
    const [author, reviewer] = await Promise.all([personOf(post.get('author')), personOf(post.get('reviewer'))]);
    return { ...post.toJSON(), author, reviewer };
  };
}

async function measureHttp({ connect, report }: Bench): Promise<void> {
  const { rows, ours, old, plain } = await posts(await connect(), 1000, ['author', 'reviewer'], true);
  const routes: Record<string, (id: string) => PromiseLike<unknown>> = {
    ours: (id) => ours.Post!.findById(id),
    old: (id) => old.Post!.findById(id),
    loader: withDataLoader(plain),
  };
  const server = createServer(({ url }, response) => {
    const [, route, id] = url!.split('/');
    routes[route!]!(id!).then(
      (post) => response.end(JSON.stringify(post)),
      (error: unknown) => response.writeHead(500).end(String(error)),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const args = [(server.address() as AddressInfo).port, Object.keys(routes), rows.map(({ _id }) => _id)].map(String);
  const load = runAlone<Record<'ours' | 'old' | 'loader', Served>>(join(__dirname, 'http-load.ts'), args);
  const served = await load.finally(() => server.close());
  for (const [peer, name] of [
    [served.old, 'mongoose-autopopulate'],
    [served.loader, 'DataLoader by hand'],
  ] as const) {
    report({
      workload: HTTP,
      measure: `requests a second over ${name}`,
      value: served.ours.perSecond / peer.perSecond,
      detail: `${figure(served.ours.perSecond)} against ${figure(peer.perSecond)}`,
    });
    report({
      workload: HTTP,
      measure: `99th percentile over ${name}`,
      value: served.ours.p99 / peer.p99,
      ...(peer === served.old && { atMost: 1 }),
      detail: `${figure(served.ours.p99)} ms against ${figure(peer.p99)} ms`,
    });
  }
}

async function measureHeap({ connect, report, uri }: Bench): Promise<void> {
  const connection = await connect();
  await posts(connection, 1000, ['author']);
  const { early, late } = await runAlone<Record<'early' | 'late', number>>(join(__dirname, 'level-heap.ts'), [
    uri,
    connection.name,
  ]);
  const detail = `${figure(late)} MB against ${figure(early)} MB`;
  report({ workload: HEAP, measure: 'live heap over that after 20,000', value: late / early, atMost: 1.1, detail });
}

export async function measureUnderLoad(bench: Bench): Promise<void> {
  for (const row of CALLERS) if (bench.wants(row.workload)) await measureCallers(bench, row);
  if (bench.wants(HTTP)) await measureHttp(bench);
  if (bench.wants(HEAP)) await measureHeap(bench);
}
