import { show, suggest } from '@mongoose-suite/core/errors/wording';
import { error, invalid, reasonOf, type At, type DereferenceError } from '../errors';

const EXAMPLE = `{ ref: 'Review', foreignField: 'store', count: true }`;

/** Every message about rollups. `at` is the parent's model and field. */
export const rollupErrors = {
  notAnObject: (at: At, given: unknown): DereferenceError =>
    invalid(at, `rollup is ${show(given)}. Give an object, such as ${EXAMPLE}.`),
  badValue: (at: At, key: string, given: unknown, wanted: string): DereferenceError =>
    invalid(at, `rollup.${key} is ${show(given)}. Give ${wanted}.`),
  notOneOperation: (at: At, given: readonly string[]): DereferenceError =>
    invalid(
      at,
      `rollup has ${given.join(' and ') || 'no operation'}. ` +
        `Give exactly one of count: true, sum, avg, min and max, and a field of its own to each.`,
    ),
  misplaced: (at: At): DereferenceError =>
    invalid(
      at,
      `rollup is on a virtual, an array, a Map, a subdocument or a path inside one. ` +
        `Put it on a stored field with one value, at the top level or in a plain nested object.`,
    ),
  fieldTaken: (at: At): DereferenceError =>
    invalid(
      at,
      `rollup would overwrite an _id, a discriminator key or a ref that has copies. Give it a field of its own.`,
    ),
  wrongType: (at: At, operation: string, type: string, wanted: string): DereferenceError =>
    invalid(at, `a field of type ${type} cannot take this ${operation}. Declare it as ${wanted}.`),
  requiredButNull: (at: At, operation: string): DereferenceError =>
    invalid(at, `${operation} is null for a parent with no children, so no parent could be created. Remove required.`),
  notConstant: (at: At, what: string): DereferenceError =>
    invalid(
      at,
      `rollup.match has ${what}. Give a constant filter on stored paths, ` +
        `with no undefined, function, clock, random value, $text, $where or $near.`,
    ),
  uncastMatch: (at: At, child: string, cause: unknown): DereferenceError =>
    invalid(at, `rollup.match cannot be cast by ${child}: ${reasonOf(cause)} Correct the filter.`, cause),
  notOneValue: (at: At, operation: string, child: string, path: string): DereferenceError =>
    invalid(
      at,
      `${operation} needs one value, and ${child}.${path} is an object, an array or inside one. ` +
        `Store the child's own total in a field, and name that.`,
    ),
  notNumeric: (at: At, operation: string, child: string, path: string, type: string): DereferenceError =>
    invalid(at, `${operation} skips all but numbers, and ${child}.${path} is a ${type}. Name a numeric path.`),
  badForeignField: (at: At, child: string, path: string, problem: string): DereferenceError =>
    invalid(
      at,
      `the foreignField ${child}.${path} ${problem}, so no query can find a parent's children. ` +
        `Name a path with an id or an array of ids, and a fixed ref or a stored refPath with one value.`,
    ),
  foreignFieldIsRollup: (at: At, child: string, path: string): DereferenceError =>
    invalid(at, `${child}.${path} decides a child's parent, and is a rollup itself. Use a ref or a copy of one.`),

  unknownPath: (at: At, key: string, model: string, path: string, known: readonly string[]): DereferenceError =>
    error(
      'UNKNOWN_PATH',
      at,
      `rollup.${key} names ${show(path)}, which ${model} does not store. ${suggest(path, known)}`,
    ),
  unknownChild: (at: At, ref: unknown, known: readonly string[]): DereferenceError =>
    error(
      'UNKNOWN_MODEL',
      at,
      `the child ${show(ref)} is not a model on this connection. Register it first. ${suggest(ref, known)}`,
    ),
  childLacksPlugin: (at: At, child: string): DereferenceError =>
    error(
      'PLUGIN_MISSING',
      at,
      `the child ${child} lacks the plugin, so its writes would leave this rollup stale. ` +
        `Add plugin(dereference) to its schema, or declare sync: 'worker'.`,
    ),
  parentLacksPlugin: (at: At): DereferenceError =>
    error('PLUGIN_MISSING', at, `a rollup is declared, but this model lacks the plugin. Add plugin(dereference).`),

  castFailed: (at: At, id: unknown, cause: unknown): DereferenceError =>
    error(
      'COPY_FAILED',
      at,
      `casting the rollup of ${show(id)} failed: ${reasonOf(cause)} Correct its children, or the field's type.`,
      cause,
    ),
  writeRefused: (at: At, id: unknown, cause: unknown): DereferenceError =>
    error('COPY_FAILED', at, `the rollups of ${show(id)} could not be written: ${reasonOf(cause)}`, cause),
};
