import { join, relative } from 'node:path';
import ts from 'typescript';
import { mongooseMajor } from '../support/database';

export const root = join(__dirname, '../..');

const parsed = new Map();

/** The errors that strict TypeScript finds in `sources` (text by path) and in the built declarations they import. */
export function compile(sources: Record<string, string>): string[] {
  const mongoose = join(root, 'node_modules', mongooseMajor === 8 ? 'mongoose8' : 'mongoose');
  const options = {
    strict: true,
    noEmit: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    types: ['node'],
    typeRoots: [join(root, 'node_modules/@types')],
    paths: { mongoose: [join(mongoose, 'types/index.d.ts')] },
  };
  const host = ts.createCompilerHost(options);
  const { getSourceFile, fileExists } = host;
  host.fileExists = (file) => file in sources || fileExists(file);
  host.getSourceFile = (file, settings) => {
    if (file in sources) return ts.createSourceFile(file, sources[file], settings);
    if (!parsed.has(file)) parsed.set(file, getSourceFile(file, settings));
    return parsed.get(file);
  };
  const program = ts.createProgram(Object.keys(sources), options, host);
  return program
    .getSourceFiles()
    .filter(({ fileName }) => !fileName.includes('/node_modules/'))
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
    .map(({ file, start, messageText }) => {
      const line = file.getLineAndCharacterOfPosition(start).line + 1;
      return `${relative(root, file.fileName)}:${line} ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
    });
}
