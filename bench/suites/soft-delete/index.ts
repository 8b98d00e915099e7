// Each row first checks that its contenders give the same result, then times them in turns on one server and divides
// the medians. Hand-written contenders are plain Mongoose models on the same collections and indexes.
// The scale rows run in processes of their own, with the heap limited to 256 MB.
import type { Suite } from '../../harness/suite';
import { benchCascade, benchScale } from './cascades';
import { DEFAULT_FORM, OTHER_FORMS, PEER_FORM } from './forms';
import { benchJoins } from './joins';
import { benchCount, benchReads } from './reads';
import { benchStrict } from './strict';

const suite: Suite = async (bench) => {
  for (const part of [benchReads, benchCount]) await part(bench, PEER_FORM);
  for (const part of [benchJoins, benchCascade]) await part(bench, DEFAULT_FORM);
  await benchScale(bench);
  await benchStrict(bench);
  for (const form of OTHER_FORMS) {
    for (const part of [benchReads, benchCount, benchJoins, benchCascade]) await part(bench, form);
  }
};

export default suite;
