import { readFileSync } from 'node:fs';

/** The fenced blocks of one language in a Markdown file, each with the line that its code starts on. */
export function codeBlocks(file: string, language: string) {
  const text = readFileSync(file, 'utf8');
  return [...text.matchAll(/^( *)```(\w*)\n([\s\S]*?)^\1```$/gm)]
    .filter((match) => match[2] === language)
    .map((match) => ({ code: match[3], line: text.slice(0, match.index).split('\n').length + 1 }));
}

/**
 * The TypeScript of a Markdown file as whole programs, on the lines where it stands in the file.
 * A block that starts with `import` begins a program. Any other goes on with the one before, in an inner scope.
 */
export function programsOf(file: string): string[] {
  const programs = [];
  for (const { code, line } of codeBlocks(file, 'ts')) {
    const continues = programs.length > 0 && !code.trimStart().startsWith('import ');
    if (!continues) programs.push({ text: '', scopes: 0 });
    const program = programs.at(-1);
    program.text += `${'\n'.repeat(line - program.text.split('\n').length)}${continues ? '{' : ''}${code}`;
    if (continues) program.scopes++;
  }
  return programs.map(({ text, scopes }) => `${text}${'}'.repeat(scopes)}\nexport {};\n`);
}
