import { findModel, isModel } from '@mongoose-suite/core/database/find-model';
import type { AnyModel } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import type { Connection } from 'mongoose';
import type { Choice } from '../choose/choose-paths';
import { errors } from '../errors';
import { mergeOptions, type FieldOptions } from '../field-options';
import type { Source } from './requests';

/** One id of one target model. */
export interface Wanted {
  readonly id: unknown;
  readonly target: Target;
  found: object | undefined;
  isDocument: boolean;
}

/** The ids that one request wants from one model, and how to load them. */
export interface Target {
  readonly model: AnyModel;
  readonly choice: Choice;
  readonly options: FieldOptions;
  readonly wanted: Map<string, Wanted>;
  /** What its holders keep of these options. */
  mark?: object;
}

/** The model that a ref names on a connection, or an error that says which path named it. */
export function modelOf({ model, choice }: Source, connection: Connection, ref: unknown): AnyModel {
  const found = findModel(connection, ref);
  if (found) return found;
  throw errors.unknownModel({ model: model.modelName, path: choice.place.path }, ref, connection.modelNames());
}

/** The target models of one request. */
export class Targets {
  private readonly byRef = new Map<unknown, Target | undefined>();
  private readonly byModel = new Map<AnyModel, Target>();

  /** `undefined` where the ids stay ids: no model is named, or `perModel` turns it off. */
  of(source: Source, connection: Connection, ref: unknown): Target | undefined {
    const known = this.byRef.get(ref);
    if (known || ref == null || this.byRef.has(ref)) return known;
    const target = this.make(source, connection, ref);
    this.byRef.set(ref, target);
    return target;
  }

  all(): Target[] {
    return [...this.byModel.values()];
  }

  private make(source: Source, connection: Connection, ref: unknown): Target | undefined {
    const { choice } = source;
    const entries = new Map(Object.entries(choice.options.perModel ?? {}));
    for (const [name, entry] of entries) if (entry) modelOf(source, connection, name);
    // A model that is turned off need not be registered.
    if (entries.get(isModel(ref) ? ref.modelName : (ref as string)) === false) return undefined;
    const model = modelOf(source, connection, ref);
    const own = entries.get(model.modelName) ?? entries.get(model.baseModelName!);
    if (own === false) return undefined;
    const options = own ? mergeOptions(choice.options, own) : choice.options;
    return entryOf(this.byModel, model, () => ({ model, choice, options, wanted: new Map() }));
  }
}
