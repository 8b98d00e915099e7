import { join } from 'node:path';
import mongoose from 'mongoose';
import { attempt, SLOW } from '../install/processes';
import { asInCheckout, install, pack, readJson, useFolders } from '../install/projects';
import { databaseUri } from '../server/database-uri';
import { mongooseMajor, useDatabase } from '../support/database';

jest.setTimeout(SLOW);

// Each Typegoose release asks for one minor of Mongoose. None asks for 8.24, so there a user needs `overrides`.
const TYPEGOOSE = {
  8: {
    dependencies: { '@typegoose/typegoose': '12.21.1', mongoose: mongoose.version },
    manifest: { overrides: { mongoose: '$mongoose' } },
  },
  9: { dependencies: { '@typegoose/typegoose': '13.5.0', mongoose: '~9.9.5' } },
};
const NEST = asInCheckout('@nestjs/common', '@nestjs/core', '@nestjs/mongoose', 'reflect-metadata', 'rxjs');
const FRAMEWORKS = [
  { app: 'nestjs', ways: ['connection', 'schema'], dependencies: NEST },
  { app: 'typegoose', ways: ['global', 'decorator'], ...TYPEGOOSE[mongooseMajor] },
];
const [BLAIR, ZOLA] = ['a'.repeat(24), 'b'.repeat(24)];

const db = useDatabase();
const newFolder = useFolders();
let tarballs;
beforeAll(async () => {
  tarballs = await pack(newFolder());
});

describe.each(FRAMEWORKS)('$app', ({ app, ways, dependencies, manifest }) => {
  let project;
  let errors;
  beforeAll(async () => {
    project = await install(newFolder(), { ...tarballs, ...dependencies }, manifest);
    project.copy(join(__dirname, 'apps'), 'src');
    [errors] = await project.compile({
      include: [`src/${app}.mts`],
      compilerOptions: { outDir: 'out', experimentalDecorators: true, emitDecoratorMetadata: true },
    });
  });

  test("takes the plugins' options in its decorators under strict", () => expect(errors).toEqual([]));

  describe.each(ways)('with the plugins applied by %s', (way) => {
    let seen;
    let warnings;
    beforeAll(async () => {
      const env = { MONGODB_URI: databaseUri(process.env.MONGODB_URI, db.another().name) };
      const end = await attempt(process.execPath, [`out/${app}.mjs`, way], { cwd: project.folder, env });
      if (end.code !== 0) throw new Error(end.stdout + end.stderr);
      [seen, warnings] = [JSON.parse(end.stdout), end.stderr];
    });

    test('runs on this Mongoose major with no warning', () => {
      expect(seen.mongoose).toBe(readJson(project.folder, 'node_modules/mongoose/package.json').version);
      expect([parseInt(seen.mongoose), warnings]).toEqual([mongooseMajor, '']);
    });

    test("autopopulate fills a ref, an array and a discriminator's ref", () => {
      for (const book of [seen.created, seen.populated]) {
        expect(book.editor).toMatchObject({ _id: ZOLA, name: 'Zola' });
        expect(book.readers).toEqual([{ name: 'Zola' }, { name: 'Blair' }]);
      }
      expect(seen.discriminated.translator).toMatchObject({ name: 'Zola' });
      expect(seen.stored).toMatchObject({ editor: ZOLA, readers: [ZOLA, BLAIR] });
    });

    test('populate-field fills the sibling, never stores it, and sets the id from it', () => {
      expect(seen.populated).toMatchObject({ writerId: BLAIR, writer: { name: 'Blair' } });
      expect(seen.assigned).toMatchObject({ writerId: ZOLA, writerName: 'Zola' });
      expect([seen.stored.writer, seen.assigned.writer]).toEqual([undefined, undefined]);
    });

    test('denormalized-ref extends a copy and stores none of what it loaded', () => {
      expect(seen.populated.credits).toMatchObject([{ _id: BLAIR, name: 'Blair', country: 'GB' }]);
      expect(seen.stored.credits).toEqual([{ _id: BLAIR, name: 'Blair' }]);
    });

    test('dereference fills copies and keeps them true', () => {
      expect(seen.created).toMatchObject({ writerName: 'Blair', credits: [{ name: 'Blair' }] });
      expect(seen.renamed).toMatchObject([
        { title: 'Burmese Days', writerName: 'Orwell' },
        { title: 'Essays', writerName: 'Orwell', credits: [{ name: 'Orwell' }] },
      ]);
      expect(seen.report).toMatchObject({ scanned: 2, stale: 0, orphaned: 0 });
    });

    test('soft-delete cascades and restores', () => {
      expect(seen.deletion).toMatchObject({ deletedCount: 1, cascaded: { Book: 2 } });
      expect([seen.titlesAfterDeletion, seen.titlesAfterRestore]).toEqual([[], ['Burmese Days', 'Essays']]);
    });

    test('copies and cascades roll back with their transaction', () => {
      expect(seen.inTransaction).toMatchObject({ writerName: 'Nobody', isDeleted: true });
      expect(seen.rolledBack).toMatchObject({ writerName: 'Orwell', isDeleted: false });
    });
  });
});
