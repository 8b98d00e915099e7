import { readFileSync } from 'node:fs';

/** Prints the lines of a demo file between `// #region schema` and `// #endregion`, so what is shown is what runs. */
export function printSchema(file: string): void {
  const lines = /\/\/ #region schema\n([^]*?)\n *\/\/ #endregion/.exec(readFileSync(file, 'utf8'))![1]!.split('\n');
  console.log(`${lines.map((line) => `  │${line.slice(1)}`).join('\n')}\n`);
}
