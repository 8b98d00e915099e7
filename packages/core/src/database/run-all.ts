/** Runs tasks in turn or at once, and settles only when every task that it started has. */
export async function runAll<Result>(inSeries: boolean, tasks: readonly (() => Promise<Result>)[]): Promise<Result[]> {
  const results: Result[] = [];
  if (inSeries || tasks.length < 2) {
    for (const task of tasks) results.push(await task());
    return results;
  }
  for (const outcome of await Promise.allSettled(tasks.map(async (task) => task()))) {
    if (outcome.status === 'rejected') throw outcome.reason;
    results.push(outcome.value);
  }
  return results;
}
