import type { WriteRoutes } from '@mongoose-suite/core/adapter/write-routes';
import type { AnyModel } from '@mongoose-suite/core/types';
import { KINDS } from '../derived/kinds';
import { announce, register } from '../models/registry';
import { intercept, METHODS, type Method } from './intercept';

type Collection = AnyModel['collection'];

const OWNER = Symbol('dereference owner');

type Facade = Collection & { [OWNER]?: object };

const facades = new WeakMap<AnyModel, Facade>();

function ofModel(model: AnyModel): Facade {
  const known = facades.get(model);
  if (known && Object.getPrototypeOf(known) === model.collection) return known;
  const facade = Object.create(model.collection) as Facade;
  for (const method of Object.keys(METHODS) as Method[]) {
    Reflect.set(facade, method, function (this: Facade, ...args: unknown[]) {
      return intercept(model, this[OWNER], method, args);
    });
  }
  facades.set(model, facade);
  return facade;
}

function ofOwner(model: AnyModel, owner: object): Facade {
  const facade = Object.create(ofModel(model)) as Facade;
  facade[OWNER] = owner;
  return facade;
}

function moved(model: AnyModel): void {
  register(model);
  announce(
    model,
    KINDS.flatMap((kind) => kind.refsOf(model)),
  );
}

/** A model's collection with its writes intercepted. Reads go straight through. */
export const routes: WriteRoutes = { ofModel, ofQuery: ofOwner, ofSave: ofOwner, moved };
