import type { Document } from 'mongoose';
import { tracingMember } from '@mongoose-suite/core/filled/derived-arrays';
import { partsOf, type Shown } from '@mongoose-suite/core/filled/positions';
import type { DocumentClass } from '@mongoose-suite/core/populate/wrap-documents';
import { showInNestedJson } from '@mongoose-suite/core/populate/output';
import type { Container } from '@mongoose-suite/core/schema/fields';
import type { Fields } from '@mongoose-suite/core/types';
import { isMap } from '@mongoose-suite/core/values/kinds';
import { contextOf } from './context';
import type { Declaration } from './declarations';
import { readOnly } from './errors';
import { loadedOf, presenter, type ArrayOwner } from './loaded';

/** Arrays and Maps that throw when changed, since a change would not reach the ids. */
function readOnlyView(
  owner: ArrayOwner,
  { ids, shown: value }: Shown,
  containers: readonly Container[],
  refuse: () => never,
): unknown {
  if (containers.length === 0) return value;
  const inner = (): (readonly [number | string, unknown])[] =>
    partsOf({ ids, shown: value }).map(([key, part]) => [key, readOnlyView(owner, part, containers.slice(1), refuse)]);
  if (Array.isArray(value)) {
    const traps = { set: refuse, deleteProperty: refuse };
    if (containers.length > 1) return new Proxy([...new Map(inner()).values()], traps);
    const get = (shown: unknown[], key: string | symbol): unknown =>
      tracingMember(key, owner, (ids ?? []) as unknown[], shown) ?? Reflect.get(shown, key);
    return new Proxy(value, { ...traps, get });
  }
  if (!isMap(value)) return value;
  const map = new Map(inner());
  const toJSON = { value: () => Object.fromEntries(map) };
  const refusal = { value: refuse };
  return Object.defineProperties(map, { set: refusal, delete: refusal, clear: refusal, toJSON });
}

/** The value of a field as the user sees it. */
export function readField(holder: Document, declaration: Declaration): unknown {
  const loaded = loadedOf(holder, declaration);
  const { field, path, name, idKey } = declaration;
  if (!loaded || field.containers.length === 0) return loaded?.value;
  return (loaded.readOnly ??= readOnlyView(
    { holder, loaded },
    { ids: loaded.ids, shown: loaded.value },
    field.containers,
    () => {
      throw readOnly(contextOf(holder, path), name, idKey);
    },
  ));
}

function accessorOf(declaration: Declaration, holderOf: (self: Document) => Document): PropertyDescriptor {
  return {
    configurable: true,
    get(this: Document) {
      return readField(holderOf(this), declaration);
    },
    set(this: Document, value: unknown) {
      holderOf(this).$set(declaration.path, value);
    },
  };
}

/** Mongoose makes a plain nested object anew for each document, when it is first read. */
function defineInNested(prototype: object, key: string, declarations: readonly Declaration[]): void {
  const { get, ...rest } = Object.getOwnPropertyDescriptor(prototype, key)!;
  const done = new WeakSet<object>();
  Object.defineProperty(prototype, key, {
    ...rest,
    get(this: Document & Fields) {
      const nested = get!.call(this) as Fields | undefined;
      if (typeof nested !== 'object' || done.has(nested)) return nested;
      done.add(nested);
      for (const declaration of declarations) {
        const object = declaration.within.slice(1).reduce((outer, inner) => outer[inner] as Fields, nested);
        Object.defineProperty(
          object,
          declaration.name,
          accessorOf(declaration, () => this),
        );
        showInNestedJson(presenter, this, declaration.within);
      }
      return nested;
    },
  });
}

const wrappedGetters = new WeakSet<object>();

/** Defines the declared fields on a class. They are not virtuals, so the schema stays as the user wrote it. */
export function defineAccessors({ prototype }: DocumentClass, declarations: readonly Declaration[]): void {
  const getterAt = (key: string): object => Object.getOwnPropertyDescriptor(prototype, key)!.get!;
  for (const declaration of declarations) {
    const [key] = declaration.within;
    if (key === undefined) {
      Object.defineProperty(prototype, declaration.name, {
        ...accessorOf(declaration, (doc) => doc),
        enumerable: true,
      });
    } else if (!wrappedGetters.has(getterAt(key))) {
      const inside = declarations.filter(({ within }) => within[0] === key);
      defineInNested(prototype, key, inside);
      wrappedGetters.add(getterAt(key));
    }
  }
}
