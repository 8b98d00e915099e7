import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { rollup } from 'rollup';
import { dts } from 'rollup-plugin-dts';
import ts from 'typescript';
import { resolveSource } from './resolve-source.mjs';

const declarationOf = (source) => source.replace(/\.ts$/, '.d.ts');
const EXPORT_LIST = /^export (?:type )?\{([^}]*)\};\n?/gm;

/** The declaration text of every source file that the entries reach, by `.d.ts` path. */
export function emitDeclarations(root, entries) {
  const { config } = ts.readConfigFile(join(root, 'tsconfig.base.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const program = ts.createProgram(entries, {
    ...options,
    declaration: true,
    emitDeclarationOnly: true,
    noCheck: true,
  });
  const declarations = new Map();
  const { diagnostics } = program.emit(undefined, (file, text) => declarations.set(resolve(file), text));
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)));
  return declarations;
}

/** `require()` gives the plugin function, so its other exports are declared as a namespace merged into it. */
function writeEntry(dist, name, code) {
  const listed = [...code.matchAll(EXPORT_LIST)].flatMap((match) => match[1].split(',').map((item) => item.trim()));
  const plugin = listed.find((item) => item.endsWith(' as default'))?.split(' ')[0];
  const named = listed.map((item) => item.split(' ').at(-1)).filter((item) => item !== 'default');
  if (!plugin) {
    writeFileSync(join(dist, `${name}.d.ts`), code);
    writeFileSync(join(dist, `${name}.d.mts`), `export * from './${name}.js';\n`);
    return;
  }
  const reexported = [...code.matchAll(/^export (?:type )?\{([^}]*)\} from (.*);\n/gm)];
  const shared = reexported.flatMap((match) => match[1].split(',').map((item) => item.trim().split(' ').at(-1)));
  const body = reexported
    .reduce((text, [line]) => text.replace(line, importOf(line, text)), code)
    .replace(EXPORT_LIST, '');
  const members = [...listed, ...shared].join(', ');
  writeFileSync(
    join(dist, `${name}.d.ts`),
    `${body}declare namespace ${plugin} {\n  export { ${members} };\n}\nexport = ${plugin};\n`,
  );
  writeFileSync(
    join(dist, `${name}.d.mts`),
    `export { ${[...named, ...shared].join(', ')}, ${plugin} as default } from './${name}.js';\n`,
  );
}

/** A re-export from a shared chunk as an import, less the names that the file imports already. */
function importOf(line, code) {
  const [, list, from] = /\{([^}]*)\} from (.*);/.exec(line);
  const imported = [...code.matchAll(/^import \{([^}]*)\}/gm)].flatMap((match) => match[1].split(','));
  const isNew = (item) => !imported.some((other) => other.trim() === item.trim());
  return `import {${list.split(',').filter(isNew).join(',')} } from ${from};\n`;
}

export async function bundleTypes(root, { dist, modules }, declarations) {
  const input = Object.fromEntries(Object.entries(modules).map(([name, source]) => [name, declarationOf(source)]));
  const bundle = await rollup({
    input,
    plugins: [
      {
        name: 'declarations',
        resolveId(specifier, importer) {
          if (declarations.has(specifier)) return specifier;
          const source = resolveSource(root, specifier, importer);
          return source ? declarationOf(source) : false;
        },
        load: (file) => declarations.get(file),
      },
      dts(),
    ],
  });
  const { output } = await bundle.generate({
    dir: dist,
    chunkFileNames: 'shared-[name].ts',
    minifyInternalExports: false,
  });
  for (const chunk of output) {
    if (chunk.isEntry) writeEntry(dist, chunk.name, chunk.code);
    else writeFileSync(join(dist, chunk.fileName), chunk.code);
  }
}
