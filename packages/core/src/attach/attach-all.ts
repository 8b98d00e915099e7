import { discriminantOf } from '../adapter/schemas';
import { summaryOf, type SchemaSummary } from '../schema/summary';
import type { AnyModel, AnySchema, Fields } from '../types';
import { isPlainObject, isSchema } from '../values/kinds';
import { wrapMember } from '../wrap-member';
import { applicationsOn, PROTOCOL, type Applicant } from './applications';

type Discriminate = (this: AnyModel, name: unknown, schema?: unknown, options?: unknown) => AnyModel;

const ATTACHED = Symbol.for(`${PROTOCOL}:attached`);

function attachedTo(model: AnyModel & { [ATTACHED]?: Applicant[] }): Applicant[] {
  if (Object.hasOwn(model, ATTACHED)) return model[ATTACHED]!;
  const attached: Applicant[] = (model[ATTACHED] = []);
  wrapMember(model, 'discriminator', coverDiscriminators);
  wrapMember<(this: AnyModel) => void>(model, 'recompileSchema', (inner) => {
    return function recompileSchema() {
      inner.call(this);
      const summary = summaryOf(model.schema);
      for (const plugin of attached) plugin.refresh(model, summary);
    };
  });
  return attached;
}

/** Attaches each plugin on a compiled model's schema, once. */
export function attachAll(model: AnyModel): void {
  // A subclass for another collection inherits its parent's members, and so its wrappers.
  if (!Object.hasOwn(model, 'schema')) return;
  const applications = applicationsOn(model.schema);
  if (applications.length === 0) return;
  if (applications.some(({ plugin }) => plugin.holds > 0) && discriminantOf(model.schema)) return;
  const attached = attachedTo(model);
  let summary: SchemaSummary | undefined;
  for (let index = applications.length - 1; index >= 0; index--) {
    const { name } = applications[index]!.plugin;
    if (attached.some((plugin) => plugin.name === name)) continue;
    // Merged schemas may bring several releases of a plugin. The first to be applied serves the model.
    const { plugin } = applications.find((each) => each.plugin.name === name)!;
    attached.push(plugin);
    plugin.attach(model, (summary ??= summaryOf(model.schema)));
  }
}

/** Mongoose sets a discriminator's statics and prototype again after its `init`, so attaching waits for the end. */
function coverDiscriminators(inner: Discriminate): Discriminate {
  return function discriminator(name, schema, options) {
    const applications = applicationsOn(this.schema);
    if (isPlainObject(options) && options.mergeHooks === false) {
      const own: AnySchema = isSchema(schema) ? schema : new this.base.Schema(schema as Fields);
      schema = options.clone === false ? own : own.clone();
      for (const application of applications) application.plugin.apply(schema, application.options);
    }
    let model: AnyModel;
    for (const { plugin } of applications) plugin.holds++;
    try {
      model = inner.call(this, name, schema, options);
    } finally {
      for (const { plugin } of applications) plugin.holds--;
    }
    attachAll(model);
    return model;
  };
}
