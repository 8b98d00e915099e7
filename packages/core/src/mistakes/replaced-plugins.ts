import { pluginFunctionsOf } from '../adapter/schemas';
import type { AnyModel, AnySchema } from '../types';
import { entryOf } from '../values/groups';
import type { Warn } from './warn';

const recognised = new WeakMap<object, boolean>();

/** A minifier renames the function, and keeps the names of the query options that it reads. */
function isMongooseAutopopulate(plugin: object): boolean {
  return entryOf(recognised, plugin, () => {
    const text = Function.prototype.toString.call(plugin);
    return /\.autopopulate\b/.test(text) && /\b_depth\b/.test(text);
  });
}

export function hasMongooseAutopopulate(schema: AnySchema): boolean {
  return pluginFunctionsOf(schema).some(isMongooseAutopopulate);
}

/** Known by what it always adds, since its function has no name. */
export function hasMongooseDelete({ statics, methods, paths }: AnySchema): boolean {
  return 'deleteById' in statics && 'delete' in statics && 'restore' in methods && 'deleted' in paths;
}

/** Warns of a schema that has both one of these plugins and the library that it replaces. */
export function checkReplacedPlugin(name: string, model: AnyModel, warn: Warn): void {
  const conflict = (other: string, harm: string): void =>
    warn('CONFLICTING_PLUGIN', `this schema has both ${name} and ${other}, ${harm}. Remove ${other}.`, {
      model: model.modelName,
    });
  if (name === 'autopopulate' && hasMongooseAutopopulate(model.schema)) {
    conflict('mongoose-autopopulate', "whose populate() calls override this plugin's options");
  } else if (name === 'soft-delete' && hasMongooseDelete(model.schema)) {
    conflict('mongoose-delete', 'whose delete() and restore() skip cascade and restrict');
  }
}
