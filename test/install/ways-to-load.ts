import { join } from 'node:path';

const TYPESCRIPT = {
  'nodenext ESM': { source: 'mts', output: 'mjs', options: { module: 'nodenext' } },
  'nodenext CommonJS': { source: 'cts', output: 'cjs', options: { module: 'nodenext' } },
  bundler: { source: 'mts', output: 'mjs', options: { module: 'esnext', moduleResolution: 'bundler' } },
  'with esModuleInterop': { source: 'ts', output: 'js', options: { module: 'commonjs', esModuleInterop: true } },
  'without esModuleInterop': { source: 'ts', output: 'js', options: { module: 'commonjs', esModuleInterop: false } },
};

const FUNCTIONS = { dereference: ['dereference', 'startWorker'], typed: ['ref'] };
const functionOf = (plugin) => plugin.replace(/-(.)/g, (_dash, letter) => letter.toUpperCase());

/**
 * A program that loads each plugin in every form that its kind of module has. It prints the name of each function,
 * and whether all the forms, and a plain `require()`, gave that one function.
 */
function program(prefix: string, plugins: string[], extension: string): string {
  const isEsm = extension.startsWith('m');
  const isTyped = extension.endsWith('ts');
  const load = (names, from) =>
    extension === 'cjs'
      ? `const { ${names.replaceAll(' as ', ': ')} } = require('${from}');`
      : `import { ${names} } from '${from}';`;
  const lines = [load('Schema', 'mongoose')];
  if (isEsm) lines.push(load('createRequire', 'node:module'), 'const require = createRequire(import.meta.url);');

  /** An entry point that is no plugin has a named function and no default export. */
  function loadNamed(name, from) {
    lines.push(load(name, from));
    if (isTyped) lines.push('// @ts-expect-error It takes no number.', `void (() => ${name}(1));`);
    lines.push(`console.log(${name}.name, ${name} === require('${from}').${name});`);
  }

  for (const plugin of plugins) {
    if (plugin === 'typed') {
      loadNamed('ref', prefix + plugin);
      continue;
    }
    const [name, from] = [functionOf(plugin), prefix + plugin];
    const forms = [name, `${name}Default`];
    lines.push(load(name, from));
    lines.push(extension === 'cjs' ? load(`default as ${name}Default`, from) : `import ${name}Default from '${from}';`);
    if (isTyped && !isEsm) {
      forms.push(`${name}Module`);
      lines.push(`import ${name}Module = require('${from}');`);
    }
    for (const form of forms) {
      lines.push(`new Schema({}).plugin(${form});`);
      if (isTyped) lines.push('// @ts-expect-error A plugin takes a schema.', `void (() => ${form}(1));`);
    }
    lines.push(`console.log(${name}.name, [${forms}].every((form) => form === require('${from}')));`);
    if (plugin === 'dereference') loadNamed('startWorker', `${from}/worker`);
  }
  return lines.join('\n');
}

/** Loads `<prefix><plugin>` in a project by `require`, by native `import`, and from TypeScript in each of its modes. */
export async function expectToLoad(project, prefix: string, plugins: string[]) {
  const names = plugins.flatMap((plugin) => FUNCTIONS[plugin] ?? functionOf(plugin));
  const expected = { errors: [], printed: names.map((name) => `${name} true\n`).join('') };
  for (const extension of ['cjs', 'mjs', 'ts', 'cts', 'mts']) {
    project.write(`load.${extension}`, program(prefix, plugins, extension));
  }
  const modes = Object.entries(TYPESCRIPT);
  const errors = await project.compile(
    ...modes.map(([outDir, { source, options }]) => ({
      include: [`load.${source}`],
      compilerOptions: { ...options, outDir },
    })),
  );
  const ways = [
    { way: 'require', file: 'load.cjs', errors: [] },
    { way: 'import', file: 'load.mjs', errors: [] },
    ...modes.map(([way, { output }], index) => ({ way, file: join(way, `load.${output}`), errors: errors[index] })),
  ];
  for (const { way, file, errors } of ways) {
    expect({ way, errors, printed: await project.node([file]) }).toEqual({ way, ...expected });
  }
}
