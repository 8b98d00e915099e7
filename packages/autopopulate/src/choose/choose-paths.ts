import { isModel } from '@mongoose-suite/core/database/find-model';
import { pathsAt } from '@mongoose-suite/core/schema/schema-paths';
import { hasRef } from '@mongoose-suite/core/schema/refs';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { Declaration } from '../declarations';
import type { Depth } from '../depth';
import { mergeOptions, needsMongoose, normalize, readFieldOptions, type FieldOptions } from '../field-options';
import type { Ref } from '../ref-paths';
import { declarationsOf } from '../settings';
import { checkPaths, isPicked, type CallOptions } from './call-options';

/** A query or a write whose results are to be filled. */
export interface Call extends CallOptions {
  readonly model: AnyModel;
  /** The `this` of field functions. */
  readonly self: object;
  /** The session, read preference and `lean` that the targets' queries get. */
  readonly inherited: Readonly<Fields>;
  /** The caller's own `populate()` options, by path. */
  readonly populates?: Readonly<Record<string, Fields>>;
  /** Whether the projection leaves a path to be filled. */
  readonly isSelected?: (ref: Ref) => boolean;
}

/** One path to fill, with all that decides how. */
export interface Choice extends Ref {
  readonly options: FieldOptions;
  readonly depth: Depth;
  /** Whether the plugin loads and assigns it. Else it goes to the model's `populate()`. */
  readonly isPlain: boolean;
  /** The caller's `populate()` that it stands in for. */
  readonly replaces: string | undefined;
  /** Whether it is kept for later queries. */
  isReused: boolean;
}

/** The paths to fill, for the queried model and for each of its discriminators. */
export type Choices = ReadonlyMap<AnyModel, readonly Choice[]>;

/** Calls a field's function, and reads what it returned or left in its argument. */
async function ask(call: Call, declaration: Declaration, choose: unknown): Promise<FieldOptions | undefined> {
  const { ref, refPath } = declaration.schemaPath.field.options;
  const limit = call.depth.limit < Infinity ? call.depth.limit : 0;
  const context: Fields = { path: declaration.schemaPath.path, options: { maxDepth: limit } };
  if (ref != null) Object.assign(context, { ref, model: ref });
  if (refPath != null) context.refPath = refPath;

  let result = choose;
  while (typeof result === 'function') result = await result.call(call.self, context);
  if (!result) return undefined;
  const given: Fields = { ...context, ...(typeof result === 'object' ? result : {}) };
  if (given.model === ref || (typeof given.model === 'function' && !isModel(given.model))) delete given.model;
  if (given.ref === ref) delete given.ref;
  if (given.options === context.options && (given.options as Fields | undefined)?.maxDepth === limit) {
    given.options = { ...(given.options as Fields), maxDepth: undefined };
  }
  return readFieldOptions(given, declaration, call.model.modelName);
}

/** Whether a path names a ref that is not autopopulated too, in another discriminator of either kind. */
function isShared(model: AnyModel, path: string): boolean {
  return variantsOf(model)
    .flatMap((variant) => pathsAt(declarationsOf(variant).search.top, path))
    .some(({ field }) => hasRef(field) && !field.options.autopopulate);
}

function callersOptions(populate: Fields, model: string): FieldOptions {
  const own = Object.entries(populate).filter(([key]) => key !== 'path' && !key.startsWith('_'));
  return normalize(Object.fromEntries(own), { model, path: populate.path as string });
}

function choiceOf(call: Call, ref: Ref, declared: FieldOptions, replaces: string | undefined): Choice {
  const { schemaPath, kind, path, names } = ref;
  const { shareReads } = call;
  const inherited = shareReads === undefined ? call.inherited : { ...call.inherited, shareReads };
  let options = mergeOptions({ options: inherited }, declared);
  if (replaces !== undefined) {
    const callers = callersOptions(call.populates![replaces]!, call.model.modelName);
    options = mergeOptions(options, callers);
    if (declared.perModel) {
      const entries = Object.entries(declared.perModel).map(([name, own]) => [name, mergeOptions(own || {}, callers)]);
      options = { ...options, perModel: Object.fromEntries(entries) as FieldOptions['perModel'] };
    }
  }
  const isPlain = kind === 'ids' && !needsMongoose(options, schemaPath.field);
  // Mongoose takes a field's own `populate` option as query options, which beat the caller's.
  const { populate } = schemaPath.field.options;
  if (isPlain && isPlainObject(populate)) options = mergeOptions(options, { options: populate });
  return { schemaPath, kind, path, names, options, depth: call.depth, isPlain, replaces, isReused: false };
}

/** Decides which paths a call fills, and how. Each field's function runs once. */
export async function choosePaths(call: Call): Promise<Choices> {
  const { model, populates } = call;
  const variants = variantsOf(model).map((variant) => ({ variant, list: declarationsOf(variant).list }));
  if (call.only || call.except) {
    const declared = variants.flatMap(({ list }) => list);
    checkPaths(call, declared, model.modelName);
  }

  const answers: { choose: unknown; path: string; options: FieldOptions | undefined }[] = [];
  const choices = new Map<AnyModel, Choice[]>();
  for (const { variant, list } of variants) {
    const chosen: Choice[] = [];
    for (const declaration of list) {
      const { path, names, options: choose } = declaration;
      const replaces = populates && names.find((name) => Object.hasOwn(populates, name));
      if (replaces !== undefined && isShared(model, path)) continue;
      if (replaces === undefined && !(isPicked(call, declaration) && (call.isSelected?.(declaration) ?? true)))
        continue;
      let options = choose as FieldOptions | undefined;
      if (typeof choose === 'function') {
        let answer = answers.find((known) => known.choose === choose && known.path === path);
        if (!answer) answers.push((answer = { choose, path, options: await ask(call, declaration, choose) }));
        options = answer.options;
      }
      if (options || replaces !== undefined) chosen.push(choiceOf(call, declaration, options ?? {}, replaces));
    }
    if (chosen.length > 0) choices.set(variant, chosen);
  }
  return choices;
}
