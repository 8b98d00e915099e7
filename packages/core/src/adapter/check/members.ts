import { describesPulled, readOutputCall, wantsStoredOnly } from '../output';
import { hasPartialArrays } from '../stored-values';
import { stockOf, type Internals } from './probe';

const areMethods = (owner: Internals, ...names: string[]): boolean =>
  names.every((name) => typeof owner[name] === 'function');

const areHooks = (hooks: Internals): boolean =>
  hooks._pres.get && hooks._posts.get && areMethods(hooks, 'pre', 'post', 'hasHooks', 'filter', 'execPre', 'execPost');

const loaded = (Probe: Internals): Internals => Probe.hydrate({ _id: 1, n: 1, nested: { n: 1 }, parts: [{ n: 1 }] });

// Apps stub `select()`, `lean()` and the finds in their tests, so the check calls none of those.
const isReadBy = (Probe: Internals, getter: string, member: string): boolean =>
  Object.assign(new Probe.Query(), { [member]: Probe })[getter]() === Probe;

/** Whether the text of a method names a member. It passes where there is no stock method to read. */
const mentions = (method: unknown, member: string): boolean => !method || String(method).split(/\W/).includes(member);

/** Whether `act` makes Mongoose call a method through the document itself, where a wrapper would be. */
function isCalled(doc: Internals, name: string, act: () => unknown): boolean {
  let calls = 0;
  const inner = doc[name].bind(doc);
  doc[name] = (...args: unknown[]) => (calls++, inner(...args));
  act();
  delete doc[name];
  return calls > 0;
}

/** The private members that the adapter uses, each with what shows on the probe that it still is what we take it for. */
const MEMBERS: Record<string, (Probe: Internals) => unknown> = {
  'Model.init': (Probe) => Probe.isInitialised,
  'Model.Query': (Probe) => Object.hasOwn(Probe, 'Query') && new Probe.Query() instanceof Probe.base.Query,
  'Model.$__collection': (Probe) => Probe.$__collection === Probe.collection,
  'Model.hooks': (Probe) => areHooks(Probe.hooks),
  'Model._middleware': (Probe) => areHooks(Probe._middleware),
  'Model#$__middleware': (Probe) => Probe.base.version.startsWith('8.') || areHooks(Probe.prototype.$__middleware),
  'Schema#s.hooks': ({ schema }) => areHooks(schema.s.hooks),
  'Schema#base': ({ schema, base }) => schema.base === base && schema.instanceOfSchema,
  'Schema#$globalPluginsApplied': ({ schema }) => schema.$globalPluginsApplied,
  'Schema#_defaultToObjectOptions': ({ schema }) => areMethods(schema, '_defaultToObjectOptions'),
  'Schema#discriminatorMapping'({ base }) {
    const path = new base.Schema({ part: new base.Schema({}) }).path('part');
    const mapping = path.discriminator('Kind', new base.Schema({})).schema.discriminatorMapping;
    return mapping.key === '__t' && mapping.value === 'Kind' && mapping.isRoot === false;
  },
  'SchemaType#$isSingleNested': ({ schema }) => schema.path('part').$isSingleNested,
  'SchemaType#$isMongooseDocumentArray': ({ schema }) => schema.path('parts').$isMongooseDocumentArray,
  'SchemaType#Constructor': ({ schema }) =>
    ['part', 'parts'].every((path) => (schema.path(path).Constructor ?? schema.path(path).caster).schema),
  'SchemaType#applyGetters': ({ schema }) => areMethods(schema.path('n'), 'applyGetters'),
  'Connection#_parent': ({ db }) => db.useDb('probe')._parent === db,
  'Mongoose#transactionAsyncLocalStorage': ({ base }) => areMethods(base.transactionAsyncLocalStorage, 'getStore'),

  'Query#op': (Probe) => new Probe.Query().distinct('n').op === 'distinct',
  'Query#mongooseCollection': (Probe) =>
    new Probe.Query(null, {}, Probe, Probe.collection).mongooseCollection === Probe.collection,
  'Query#_queryMiddleware': (Probe) => areHooks(Probe.Query.prototype._queryMiddleware),
  'Query#_mongooseOptions': (Probe) => isReadBy(Probe, 'mongooseOptions', '_mongooseOptions'),
  'Query#_fields': (Probe) => isReadBy(Probe, 'projection', '_fields'),
  'Query#_userProvidedFields'(Probe) {
    const query = Object.assign(new Probe.Query(), { select() {} });
    query.projection({});
    return query._userProvidedFields;
  },
  ...Object.fromEntries(
    ['_applyPaths', '_applyTranslateAliases', '_castConditions', '_castUpdate'].map((name) => [
      `Query#${name}`,
      (Probe: Internals) => areMethods(Probe.Query.prototype, name),
    ]),
  ),

  'Document#_doc': (Probe) => loaded(Probe)._doc.n === 1,
  'Document#$isNew': (Probe) => new Probe().$isNew && loaded(Probe).$isNew === false,
  'Document#$isMongooseDocumentPrototype': ({ prototype }) => prototype.$isMongooseDocumentPrototype,
  'Document#$isSubdocument': (Probe) => loaded(Probe).parts[0].$isSubdocument,
  'Document#$__schema': ({ prototype, schema }) => prototype.$__schema === schema,
  'Document#$__setSchema': ({ prototype }) => areMethods(prototype, '$__setSchema'),
  'Document#$save': ({ prototype }) => areMethods(prototype, '$save', '$validate'),
  'Document#$__isNested': (Probe) => loaded(Probe).nested.$__isNested,
  'Document#$__get': (Probe) => loaded(Probe).nested.$__get().n === 1,
  'Document#$__.getters'(Probe) {
    const doc = loaded(Probe);
    return doc.nested === doc.$__.getters.nested;
  },
  'Document#$__saveInitialState': ({ prototype }) => areMethods(prototype, '$__saveInitialState'),
  'Document#$__delta': ({ prototype }) => areMethods(prototype, '$__delta'),
  'Document#$__.selected': (Probe) => hasPartialArrays(Probe.hydrate({ _id: 1, parts: [] }, { parts: { $slice: 1 } })),
  'Document#$__getValue'(Probe) {
    const doc = loaded(Probe).set('n', 2);
    const stub = (path: string): unknown => (path === 'n' ? 3 : undefined);
    return Object.assign(doc, { $__getValue: stub }).$__delta()[1].$set.n === 3;
  },
  'MongooseArray#$path': (Probe) => loaded(Probe).parts.$path() === 'parts',
  'MongooseMap#$__path'(Probe) {
    const [doc, type] = [loaded(Probe), Probe.schema.path('n')];
    const map = new Probe.base.Types.Map([], 'map', doc, type);
    return map.$__path === 'map' && map.$__parent === doc && map.$__schemaType === type;
  },
  'Document#$toObject'(Probe) {
    const doc = loaded(Probe);
    return ['toObject', 'toJSON'].every((name) => isCalled(doc, '$toObject', () => doc[name]()));
  },
  '_calledWithOptions of toObject()'(Probe) {
    const transform = (): string => 'transformed';
    return loaded(Probe).$toObject({ _calledWithOptions: { transform } }) === 'transformed';
  },
  'options for copying a document into an update'(Probe) {
    const [doc, query] = [loaded(Probe), new Probe.Query()];
    let showsLoaded = false;
    doc.$toObject = (...args: unknown[]) => ((showsLoaded ||= !wantsStoredOnly(readOutputCall(doc, args))), {});
    query.replaceOne({}, { part: doc });
    query.getUpdate();
    return !showsLoaded;
  },
  'Document#$__.populated'(Probe) {
    const doc = loaded(Probe).set('ref', loaded(Probe));
    const { value, options } = doc.$__.populated.ref;
    return value === 1 && doc.$populated('ref') === 1 && Object.getOwnPropertySymbols(options).length > 0;
  },
  'Document#$__.wasPopulated': (Probe) => loaded(Probe).set('ref', loaded(Probe)).ref.$__.wasPopulated.value === 1,
  'Document#$__.parent'(Probe) {
    const doc = loaded(Probe);
    doc.$__.parent = doc;
    return doc.parent() === doc;
  },
  'Document#$__.activePaths': (Probe) => loaded(Probe).$__.activePaths,
  'Document#$__.ownerDocument'(Probe) {
    const [part] = loaded(Probe).parts;
    return part.ownerDocument() === part.$__.ownerDocument;
  },
  'Document#__parentArray'(Probe) {
    const [part] = loaded(Probe).parts;
    return part.__parentArray.__array[0] === part;
  },
  'options for describing a pulled subdocument'(Probe) {
    const { parts } = loaded(Probe);
    const [part] = parts;
    let isKnown = false;
    part.$toObject = (...args: unknown[]) => ((isKnown ||= describesPulled(part, readOutputCall(part, args))), {});
    parts.pull(part);
    return isKnown;
  },
  'SchemaArray#virtuals': ({ schema }) => 'virtuals' in schema.path('parts'),
  'MongooseArray#isMongooseArray': (Probe) => loaded(Probe).parts.isMongooseArray,
  'MongooseArray#__array': (Probe) => loaded(Probe).parts.__array.length === 1,
  '_localModel of populate()': ({ prototype }) => mentions(stockOf(prototype.populate), '_localModel'),
};

/** The first private member that this Mongoose has moved or changed. */
export function findMovedMember(Probe: Internals): string | undefined {
  return Object.keys(MEMBERS).find((name) => {
    try {
      return !MEMBERS[name]!(Probe);
    } catch {
      return true;
    }
  });
}
