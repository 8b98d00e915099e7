import { join } from 'node:path';
import { attempt, root, SLOW } from './processes';
import { pack, PLUGINS, useFolders } from './projects';

jest.setTimeout(SLOW);

const newFolder = useFolders();
let tarballs;
beforeAll(async () => {
  tarballs = await pack(newFolder());
});

describe.each(PLUGINS)('the tarball of %s', (plugin) => {
  const lint = (tool, ...args) =>
    attempt(join(root, 'node_modules/.bin', tool), [tarballs[`@mongoose-suite/${plugin}`], ...args]);

  test('passes publint', async () => {
    expect(await lint('publint', '--strict', '--level', 'warning')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('All good'),
    });
  });

  test('has types that match its code in every resolution mode', async () => {
    expect(await lint('attw', '--no-definitely-typed')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('No problems found'),
    });
  });
});
