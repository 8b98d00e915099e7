// Each row first checks that its contenders give the same result, then times them in turns on one server and divides
// the medians. Hand-written contenders are plain Mongoose models on the same collections and indexes.
// The scale rows run in processes of their own, with the heap limited to 256 MB.
import type { Suite } from '../../harness/suite';
import { benchCascade, benchScale } from './cascades';
import { benchJoins } from './joins';
import { benchCount, benchReads } from './reads';

const suite: Suite = async (bench) => {
  for (const part of [benchReads, benchCount, benchJoins, benchCascade, benchScale]) await part(bench);
};

export default suite;
