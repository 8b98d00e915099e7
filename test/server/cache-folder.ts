import { homedir } from 'node:os';
import { join } from 'node:path';

/** Where a fetched `mongod` is kept between runs. */
export function cacheFolder(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'mongoose-suite');
}
