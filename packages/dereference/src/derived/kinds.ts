import { copies } from '../copies/index';
import { rollups } from '../rollups/index';
import type { Kind } from './derived';

/** Every kind of derived value, in the order in which they fill a write. */
export const KINDS: readonly Kind[] = [copies, rollups];
