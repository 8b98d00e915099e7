import { inspect } from 'node:util';

/** A user's value as it goes into a message: on one line, and short. */
export function show(value: unknown): string {
  const text = inspect(value, { depth: 1, breakLength: Infinity, maxArrayLength: 5, maxStringLength: 60 });
  return text.length > 120 ? `${text.slice(0, 117)}...` : text;
}

/** How many letters have to be added, removed or replaced to make one word of the other. */
export function distance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let i = 0; i < from.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < to.length; j++) {
      next.push(Math.min(next[j]! + 1, row[j + 1]! + 1, row[j]! + (from[i] === to[j] ? 0 : 1)));
    }
    row = next;
  }
  return row[to.length]!;
}

/** The choice that `given` is most likely a misspelling of. */
export function closest(given: string, choices: Iterable<string>): string | undefined {
  const limit = given.length > 4 ? 2 : 1;
  return [...choices]
    .filter((choice) => Math.abs(choice.length - given.length) <= limit)
    .map((choice) => ({ choice, edits: distance(given.toLowerCase(), choice.toLowerCase()) }))
    .filter(({ edits }) => edits <= limit)
    .sort((a, b) => a.edits - b.edits)[0]?.choice;
}

/** The fix for a name that is not among the choices: `Did you mean 'x'?`, or the list to pick from. */
export function suggest(given: unknown, choices: Iterable<string>): string {
  const names = [...new Set(choices)];
  const near = typeof given === 'string' ? closest(given, names) : undefined;
  if (near !== undefined) return `Did you mean '${near}'?`;
  if (names.length === 0) return 'There are none to choose from.';
  return `Use one of: ${names.slice(0, 20).join(', ')}${names.length > 20 ? ', ...' : ''}.`;
}

/** The keys of a plugin's options that it does not know. `deduplicate` and `tags` are Mongoose's own. */
export function unknownPluginOptions(options: object, known: readonly string[]): string[] {
  return Object.keys(options).filter((key) => !known.includes(key) && key !== 'deduplicate' && key !== 'tags');
}
