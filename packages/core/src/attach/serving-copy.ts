import type { Mongoose } from 'mongoose';
import { mongooseOf } from '../adapter/schemas';
import { PLUGINS } from '../plugins';
import { RELEASE } from '../release';
import { sharedSlot } from '../shared-slot';
import type { AnySchema } from '../types';
import { entryOf } from '../values/groups';
import type { Applicant } from './applications';

const copiesUnder = sharedSlot<Mongoose, Map<string, Applicant>>(`serving-copies@${RELEASE}`, 1);

/**
 * Bundlers and hot reload evaluate a package many times beside one Mongoose. The first copy of a release that meets
 * that Mongoose serves all of its schemas, so one query's way through several models stays within one copy's code.
 */
export function servingCopyOf(applicant: Applicant, schema: AnySchema): Applicant {
  const mongoose = mongooseOf(schema);
  if (!mongoose || !Object.hasOwn(PLUGINS, applicant.name)) return applicant;
  const copies = entryOf(copiesUnder, mongoose, () => new Map());
  return entryOf(copies, applicant.name, () => applicant);
}
