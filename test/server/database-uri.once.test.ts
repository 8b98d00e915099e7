import { databaseUri } from './database-uri';

test.each([
  ['mongodb://a:1', 'mongodb://a:1/fresh'],
  ['mongodb://a:1,b:2/shop?replicaSet=rs', 'mongodb://a:1,b:2/fresh?replicaSet=rs'],
  ['mongodb://user:p%2Fw@a/', 'mongodb://user:p%2Fw@a/fresh?authSource=admin'],
  ['mongodb://user:pw@a/shop', 'mongodb://user:pw@a/fresh?authSource=shop'],
  ['mongodb://user:pw@a/shop?authSource=staff', 'mongodb://user:pw@a/fresh?authSource=staff'],
  ['mongodb://user@a/?authMechanism=MONGODB-X509', 'mongodb://user@a/fresh?authMechanism=MONGODB-X509'],
])('%s becomes %s', (uri, expected) => expect(databaseUri(uri, 'fresh')).toBe(expected));
