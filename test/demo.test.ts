import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import mongoose from 'mongoose';
import { run, SLOW, TSX } from './install/processes';
import { useFolders } from './install/projects';

const newFolder = useFolders();

/** Variables under which tsx gives a program the Mongoose of this jest project. */
function onThisMongoose() {
  const TSX_TSCONFIG_PATH = join(newFolder(), 'tsconfig.json');
  const compilerOptions = { paths: { mongoose: [require.resolve('mongoose')] } };
  writeFileSync(TSX_TSCONFIG_PATH, JSON.stringify({ compilerOptions }));
  return { TSX_TSCONFIG_PATH };
}

test(
  'npm run demo works on all 250 countries and their 649 border refs',
  async () => {
    const env = onThisMongoose();
    const version = await run(process.execPath, [...TSX, '--print', `require('mongoose').version`], { env });
    expect(version.trim()).toBe(mongoose.version);

    // With its `pre` script, the command could rebuild the packages that other test files are using.
    const printed = await run('npm', ['run', '--ignore-scripts', 'demo'], { env });
    expect(printed).toMatch(/\b250 countries\b/);
    expect(printed).toMatch(/\b649 border refs\b/);
    for (const option of ['autopopulate', 'populateField', 'onSoftDelete', 'dereference', 'rollup']) {
      expect(printed).toMatch(new RegExp(`│.* ${option}: `));
    }
    const rows = [...printed.matchAll(/South America +(\d+) countries +([\d,]+)/g)];
    const [before, deleted, restored] = rows.map((row) => row.slice(1).map((text) => Number(text.replaceAll(',', ''))));
    expect([deleted, restored]).toEqual([[before[0] - 1, before[1] - 1_098_581], before]);
  },
  SLOW,
);
