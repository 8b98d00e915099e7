// Loads the routes of the benchmark's own server in turns, after checking that they answer alike, and prints how each did.
import { deepStrictEqual } from 'node:assert';
import { Agent, get } from 'node:http';
import { percentile } from '../../harness/compare';

export interface Served {
  /** The median of the rounds. */
  readonly perSecond: number;
  /** In milliseconds, over the requests of all rounds. */
  readonly p99: number;
}

const CONNECTIONS = 64;
const REQUESTS = 1000;
const ROUNDS = 5;

async function main(port: number, routes: string[], ids: string[]): Promise<void> {
  const agent = new Agent({ keepAlive: true, maxSockets: CONNECTIONS });
  const request = (route: string, index: number): Promise<string> =>
    new Promise((resolve, reject) => {
      get({ host: '127.0.0.1', port, agent, path: `/${route}/${ids[index % ids.length]}` }, (response) => {
        let body = '';
        response.setEncoding('utf8').on('data', (chunk: string) => (body += chunk));
        response.on('end', () => (response.statusCode === 200 ? resolve(body) : reject(new Error(body))));
      }).on('error', reject);
    });

  async function runRound(route: string): Promise<{ perSecond: number; times: number[]; bodies: string[] }> {
    const times: number[] = [];
    const bodies: string[] = [];
    let next = 0;
    async function keepAsking(): Promise<void> {
      while (next < REQUESTS) {
        const [index, sent] = [next++, performance.now()];
        bodies[index] = await request(route, index);
        times.push(performance.now() - sent);
      }
    }
    const start = performance.now();
    await Promise.all(Array.from({ length: CONNECTIONS }, keepAsking));
    return { perSecond: (REQUESTS * 1000) / (performance.now() - start), times, bodies };
  }

  let expected: unknown;
  for (const route of routes) {
    const answers: unknown = JSON.parse(`[${(await runRound(route)).bodies.join()}]`);
    deepStrictEqual(answers, (expected ??= answers), `${route} and ${routes[0]} give different results`);
  }
  const results = routes.map((route) => ({ route, rates: [] as number[], times: [] as number[] }));
  for (let round = 0; round < ROUNDS; round++) {
    for (const index of results.keys()) {
      const { route, rates, times } = results[(index + round) % results.length]!;
      const measured = await runRound(route);
      rates.push(measured.perSecond);
      times.push(...measured.times);
    }
  }
  agent.destroy();
  const served = results.map(({ route, rates, times }): [string, Served] => [
    route,
    { perSecond: percentile(rates, 0.5), p99: percentile(times, 0.99) },
  ]);
  console.log(JSON.stringify(Object.fromEntries(served)));
}

void main(Number(process.argv[2]), process.argv[3]!.split(','), process.argv[4]!.split(','));
