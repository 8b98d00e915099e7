import { mongo, Types } from 'mongoose';
import { chunkIds } from '../src/database/chunk-ids';
import { suggest } from '../src/errors/wording';
import { idKey } from '../src/values/id-key';
import { readPath } from '../src/values/read-path';

it('gives equal ids one key, and ids of different types different keys', () => {
  const hex = 'a'.repeat(24);
  const uuid = new Types.UUID();
  const kinds = [
    [new Types.ObjectId(hex), new Types.ObjectId(hex)],
    [hex, hex],
    [1, 1n, new mongo.Long(1), new mongo.Double(1), Types.Decimal128.fromString('1')],
    ['1', '1'],
    [new Date(1), new Date(1)],
    [new Date(2)],
    [uuid, Buffer.from(uuid.buffer)],
    [{ a: 1 }, { a: 1 }],
    [{ a: '1' }],
  ];
  expect(kinds.map((ids) => new Set(ids.map(idKey)).size)).toEqual(kinds.map(() => 1));
  expect(new Set(kinds.map(([id]) => idKey(id))).size).toBe(kinds.length);
});

it('tells ObjectIds apart by each of their bytes', () => {
  const ids = Array.from({ length: 13 }, (_, at) => new Types.ObjectId(new Uint8Array(12).fill(0x80, at, at + 1)));
  expect(new Set(ids.map(idKey)).size).toBe(13);
});

it('chunks ids by count and by size, and loses none', () => {
  const numbers = Array.from({ length: 120_000 }, (_, index) => index);
  expect(chunkIds(numbers).map(({ length }) => length)).toEqual([50_000, 50_000, 20_000]);
  const long = numbers.slice(0, 20_000).map((index) => String(index).padEnd(1000, 'é'));
  const chunks = chunkIds(long);
  expect(chunks.flat()).toEqual(long);
  for (const ids of chunks) expect(mongo.BSON.calculateObjectSize({ ids })).toBeLessThan(4.2e6);
});

it('reads own keys only', () => {
  expect(readPath({ a: new Map([['b', { c: 1 }]]) }, ['a', 'b', 'c'])).toBe(1);
  expect(readPath({}, ['__proto__'])).toBeUndefined();
  expect(readPath({}, ['constructor'])).toBeUndefined();
});

it('suggests the nearest name, or lists them all', () => {
  expect(suggest('maxdept', ['enabled', 'maxDepth'])).toBe("Did you mean 'maxDepth'?");
  expect(suggest('colour', ['enabled', 'maxDepth'])).toBe('Use one of: enabled, maxDepth.');
});
