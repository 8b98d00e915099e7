// Compiles the current folder once for each config in the argument, and prints the errors of each as JSON.
// Unlike `skipLibCheck`, it checks the suite's declarations while it passes over those of other packages.
import { join, relative } from 'node:path';
import ts from 'typescript';

const DEFAULTS = {
  strict: true,
  target: 'es2022',
  lib: ['es2023'],
  module: 'nodenext',
  types: ['node'],
  typeRoots: [join(import.meta.dirname, '../../node_modules/@types')],
};

const parsed = new Map();
const isOurs = ({ fileName }) => !/\/node_modules\/(?!@?mongoose-suite\/)/.test(fileName);

function describe({ file, start, messageText }) {
  const place = file && `${relative('.', file.fileName)}:${file.getLineAndCharacterOfPosition(start).line + 1} `;
  return `${place ?? ''}${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
}

function compile({ include, compilerOptions }) {
  const config = { include, compilerOptions: { ...DEFAULTS, ...compilerOptions } };
  const { options, fileNames, errors } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
  const host = ts.createCompilerHost(options);
  const { getSourceFile } = host;
  host.getSourceFile = (fileName, settings) => {
    if (isOurs({ fileName })) return getSourceFile(fileName, settings);
    const key = `${fileName} ${settings.impliedNodeFormat}`;
    if (!parsed.has(key)) parsed.set(key, getSourceFile(fileName, settings));
    return parsed.get(key);
  };
  const program = ts.createProgram(fileNames, options, host);
  const ours = program.getSourceFiles().filter(isOurs);
  return [
    ...errors,
    ...program.getOptionsDiagnostics(),
    ...ours.flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]),
    ...ours.flatMap((file) => program.emit(file).diagnostics),
  ].map(describe);
}

console.log(JSON.stringify(JSON.parse(process.argv[2]).map(compile)));
