import { ConnectionString } from 'mongodb-connection-string-url';

/** `uri` with another database, for a program that reads MONGODB_URI. The user still signs in where `uri` said. */
export function databaseUri(uri: string, database: string): string {
  const url = new ConnectionString(uri);
  const isExternal = /^(?!SCRAM|DEFAULT)./i.test(url.searchParams.get('authMechanism') ?? '');
  if (url.username && !isExternal && !url.searchParams.has('authSource')) {
    url.searchParams.set('authSource', decodeURIComponent(url.pathname.slice(1)) || 'admin');
  }
  url.pathname = `/${database}`;
  return url.toString();
}
