export { TypedError, type TypedErrorCode } from './errors';
export { ref, type RefField } from './fields/ref';
export type { RefOptions } from './fields/ref-options';
export { rollup, type RollupField, type RollupOptions } from './fields/rollup';

// These two files add the overloads of `model()` and `plugin()`.
export type { RefModel } from './models/model';
export type { SchemaWithPlugin } from './models/plugin';

// A program that is compiled with `declaration` has to name these in its output.
export type { OptionsBrand, RefBrand } from './fields/brand';
export type { RefQueryHelpers } from './models/query';
export type { Creates, MakesUnfilled } from './models/statics';
export type { FillsOnSave, RefDocument, RefDocumentMembers, ShowsTargets, Targets } from './results/shape';
export type { View } from './results/view';
