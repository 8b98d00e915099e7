import type { AnySchema } from '../types';

export type Hook = (...args: never[]) => unknown;

type HookLists = Map<string, { fn: Hook; document?: boolean; errorHandler?: boolean; mongooseSuite?: boolean }[]>;

type Register = (event: string, options: object, hook: Hook) => unknown;

interface SchemaInternals {
  s: { hooks: { _pres: HookLists; _posts: HookLists; pre: Register; post: Register } };
}

/** The hooks that a schema has for one event, in the order they run. */
export function hooksOf(schema: AnySchema, when: 'pre' | 'post', event: string): Hook[] {
  const { hooks } = (schema as unknown as SchemaInternals).s;
  return (when === 'pre' ? hooks._pres : hooks._posts).get(event)?.map(({ fn }) => fn) ?? [];
}

const BUILT_IN = /^(saveSubdocs|shardingPlugin)Post/;

/** Whether a post hook of the user's follows `hook` on success. Mongoose's own and these plugins' do not count. */
export function hasUserHookAfter(schema: AnySchema, event: string, hook: Hook): boolean {
  const posts = (schema as unknown as SchemaInternals).s.hooks._posts.get(event) ?? [];
  return posts
    .slice(posts.findIndex(({ fn }) => fn === hook) + 1)
    .some(
      ({ fn, errorHandler, mongooseSuite }) =>
        !mongooseSuite && !errorHandler && fn.length !== 3 && !BUILT_IN.test(fn.name),
    );
}

export interface HookOptions {
  readonly document?: boolean;
  readonly query?: boolean;
}

/** `schema.pre` and `schema.post`, whose overloads differ by major. */
export function addHook(
  schema: AnySchema,
  when: 'pre' | 'post',
  event: string,
  hook: Hook,
  options?: HookOptions,
): void {
  (schema as unknown as SchemaInternals).s.hooks[when](event, { ...options, mongooseSuite: true }, hook);
}

/** The functions that `setNote` left on a schema: its own, and those of the schemas merged into it. */
export function notesOf(schema: AnySchema, name: string): readonly { readonly fn: Hook }[] | undefined {
  return (schema as unknown as SchemaInternals).s.hooks._pres.get(name);
}

/**
 * Leaves a function on a schema in place of its notes of that name. It is stored as a hook that never fires, since
 * only hooks follow a schema through every copy and merge. `document: false` keeps it out of the compiled copies.
 */
export function setNote(schema: AnySchema, name: string, fn: Hook): void {
  (schema as unknown as SchemaInternals).s.hooks._pres.set(name, [{ fn, document: false }]);
}
