import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transform } from 'esbuild';
import { rollup } from 'rollup';
import { resolveSource } from './resolve-source.mjs';

const PLUGIN_AS_MODULE = `module.exports = Object.assign(exports.default, exports);`;

/** The ES module re-exports the CommonJS one, so a process never holds two copies of a plugin's state. */
function esModuleOf({ name, exports }) {
  const lines = [
    `import api from './${name}.js';`,
    `export const { ${exports.filter((key) => key !== 'default').join(', ')} } = api;`,
  ];
  if (exports.includes('default')) lines.push('export default api;');
  return `${lines.join('\n')}\n`;
}

export async function bundleCode(root, { dist, modules, bins }) {
  const bundle = await rollup({
    input: { ...modules, ...bins },
    plugins: [
      {
        name: 'typescript',
        resolveId: (specifier, importer) => resolveSource(root, specifier, importer) ?? false,
        transform: async (source) => (await transform(source, { loader: 'ts', target: 'node20' })).code,
      },
    ],
  });
  const { output } = await bundle.write({
    dir: dist,
    format: 'cjs',
    exports: 'named',
    esModule: false,
    generatedCode: { preset: 'es2015', symbols: false },
    chunkFileNames: 'shared-[name].js',
    minifyInternalExports: false,
    banner: (chunk) => (chunk.isEntry && chunk.name in bins ? '#!/usr/bin/env node' : ''),
    footer: (chunk) => (chunk.isEntry && chunk.exports.includes('default') ? PLUGIN_AS_MODULE : ''),
  });
  for (const chunk of output.filter(({ isEntry }) => isEntry)) {
    if (chunk.name in bins) chmodSync(join(dist, chunk.fileName), 0o755);
    else writeFileSync(join(dist, `${chunk.name}.mjs`), esModuleOf(chunk));
  }
}
