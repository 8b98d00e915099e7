import type { AnySchema } from '../types';

export type Hook = (...args: never[]) => unknown;

type HookLists = Map<string, { fn: Hook; errorHandler?: boolean; mongooseSuite?: boolean }[]>;

interface SchemaInternals {
  s: { hooks: { _pres: HookLists; _posts: HookLists } };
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

interface Hookable {
  pre(events: string | readonly string[], options: object, hook: Hook, first?: boolean): unknown;
  post(events: string | readonly string[], options: object, hook: Hook, first?: boolean): unknown;
}

export interface HookOptions {
  /** Run before the hooks that the schema has already. */
  readonly first?: boolean;
  readonly document?: boolean;
  readonly query?: boolean;
}

/** `schema.pre` and `schema.post`, whose overloads differ by major and lack the argument that puts a hook first. */
export function addHook(
  schema: AnySchema,
  when: 'pre' | 'post',
  events: string | readonly string[],
  hook: Hook,
  { first = false, ...options }: HookOptions = {},
): void {
  for (const event of [events].flat()) {
    (schema as unknown as Hookable)[when](event, { ...options, mongooseSuite: true }, hook, first);
  }
}
