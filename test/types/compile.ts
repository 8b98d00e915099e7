import { join, relative } from 'node:path';
import ts from 'typescript';
import { mongooseMajor } from '../support/database';

export const root = join(__dirname, '../..');

const parsed = new Map();

/** Strict settings, under which `mongoose` is the given folder of `node_modules`. */
export const compilerOptions = (mongoose = mongooseMajor === 8 ? 'mongoose8' : 'mongoose') => ({
  strict: true,
  noEmit: true,
  target: 'es2022',
  module: 'nodenext',
  types: ['node'],
  typeRoots: [join(root, 'node_modules/@types')],
  paths: { mongoose: [join(root, 'node_modules', mongoose, 'types/index.d.ts')] },
});

function programOf(sources: Record<string, string>) {
  const { options } = ts.convertCompilerOptionsFromJson(compilerOptions(), root);
  const host = ts.createCompilerHost(options);
  const { getSourceFile, fileExists } = host;
  host.fileExists = (file) => file in sources || fileExists(file);
  host.getSourceFile = (file, settings) => {
    if (file in sources) return ts.createSourceFile(file, sources[file], settings);
    if (!parsed.has(file)) parsed.set(file, getSourceFile(file, settings));
    return parsed.get(file);
  };
  return ts.createProgram(Object.keys(sources), options, host);
}

function errorsIn(program, files): string[] {
  return files
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
    .map(({ file, start, messageText }) => {
      const line = file.getLineAndCharacterOfPosition(start).line + 1;
      return `${relative(root, file.fileName)}:${line} ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
    });
}

/** The errors that strict TypeScript finds in `sources` (text by path) and in the built declarations they import. */
export function compile(sources: Record<string, string>): string[] {
  const program = programOf(sources);
  const ours = program.getSourceFiles().filter(({ fileName }) => !fileName.includes('/node_modules/'));
  return errorsIn(program, ours);
}

/** Checks the files in turn, as in an app with `skipLibCheck`. Gives each one's errors, and the instantiations so far. */
export function measure(sources: Record<string, string>) {
  const program = programOf(sources);
  return Object.keys(sources).map((file) => ({
    errors: errorsIn(program, [program.getSourceFile(file)]),
    count: program.getInstantiationCount(),
  }));
}
