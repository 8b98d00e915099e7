import { deepStrictEqual } from 'node:assert';

/** One way to do a workload. Only `run` is timed. */
export interface Contender {
  /** Puts the data back as the workload needs it, before each run. */
  prepare?(): Promise<unknown>;
  run(): Promise<unknown>;
  /** What must be equal among the contenders. Default: the JSON of what `run` gave. */
  outcome?(result: unknown): unknown;
}

export interface Measured {
  /** The median of the rounds. */
  readonly ms: number;
  /** Commands sent in one run; `getMore` is not counted. */
  readonly commands: number;
}

export interface CompareOptions {
  readonly rounds?: number;
  readonly warmUps?: number;
  /** Counts the commands that an action sends. */
  readonly count: (action: () => Promise<unknown>) => Promise<number>;
}

export function percentile(values: readonly number[], share: number): number {
  const sorted = [...values].sort((a, b) => a - b);
  return sorted[Math.min(sorted.length - 1, Math.floor(sorted.length * share))] ?? NaN;
}

/** Checks that all contenders give the same outcome, then times them in turns, in an order that rotates. */
export async function compare<Name extends string>(
  contenders: Record<Name, Contender>,
  { rounds = 21, warmUps = 3, count }: CompareOptions,
): Promise<Record<Name, Measured>> {
  const entries = (Object.entries(contenders) as [Name, Contender][]).map(([name, contender]) => ({
    name,
    contender,
    commands: 0,
    times: [] as number[],
  }));

  let expected: unknown;
  for (const entry of entries) {
    const { name, contender } = entry;
    let result: unknown;
    await contender.prepare?.();
    entry.commands = await count(async () => (result = await contender.run()));
    const outcome: unknown = JSON.parse(JSON.stringify(contender.outcome ? await contender.outcome(result) : result));
    if (entry === entries[0]) expected = outcome;
    else deepStrictEqual(outcome, expected, `${name} and ${entries[0]?.name} give different results`);
  }

  for (let round = -warmUps; round < rounds; round++) {
    const first = (round + warmUps) % entries.length;
    for (const { contender, times } of [...entries.slice(first), ...entries.slice(0, first)]) {
      await contender.prepare?.();
      const start = performance.now();
      await contender.run();
      if (round >= 0) times.push(performance.now() - start);
    }
  }
  return Object.fromEntries(
    entries.map(({ name, commands, times }) => [name, { ms: percentile(times, 0.5), commands }]),
  ) as Record<Name, Measured>;
}
