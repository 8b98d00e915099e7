import { isMongoose8 } from '../compiled-hooks';
import { COLLECTION_METHODS, standIns, stockOf, type Internals } from './probe';

/** Told what an operation of this Mongoose does not pass through. */
type Report = (member: string) => void;

const QUERY_OPERATIONS = COLLECTION_METHODS.slice(0, COLLECTION_METHODS.indexOf('aggregate'));

const noting = (passed: Set<string>, member: string) => (): void => void passed.add(member);

/** Each query's step must send through the facade on `mongooseCollection`. Each does so before its first `await`. */
function tryQuerySteps(Probe: Internals, report: Report): Promise<unknown>[] {
  return QUERY_OPERATIONS.map(async (operation) => {
    const query = new Probe.Query(null, {}, Probe, Probe.collection);
    const step = operation === 'distinct' ? '__distinct' : `_${operation}`;
    if (!Object.hasOwn(Probe.base.Query.prototype, step)) return report(`Query#${step}`);
    let isReached = false;
    query.op = operation;
    query.mongooseCollection = standIns(() => (isReached = true));
    if (/update|replace/i.test(operation)) query.setUpdate({ n: 1 });
    await Promise.allSettled([query[step]()]);
    if (!isReached) report(`Query#mongooseCollection in ${operation}()`);
  });
}

/** `exec()` must run the hooks of the compiled model, and then the step that it finds on the query. */
function tryExec(Probe: Internals, report: Report): unknown {
  const query = new Probe.Query(null, {}, Probe, Probe.collection);
  query.op = 'find';
  const passed = new Set<string>();
  const members = ['Query#_queryMiddleware', 'Query#_find', 'Query#_applyPaths'];
  query._queryMiddleware.pre('find', noting(passed, members[0]!));
  for (const name of ['_find', '_applyPaths']) {
    const inner = query[name].bind(query);
    query[name] = () => (passed.add(`Query#${name}`), inner());
  }
  query.mongooseCollection = standIns(() => members.filter((member) => !passed.has(member)).forEach(report));
  return stockOf(query.exec)?.call(query);
}

/** `save()`, `insertMany()` and `bulkWrite()` must write through the members where a facade can stand. */
function tryWrites(Probe: Internals, report: Report): unknown[] {
  const { prototype } = Probe;
  const key = Object.getOwnPropertySymbols(prototype).find((each) => each.description === 'mongoose#Model#collection');
  if (!key) return [report('Model#[mongoose#Model#collection]')];
  // A hook may replace the operations of a `bulkWrite()` in their array.
  Probe.hooks.pre('bulkWrite', (first: Internals, second: Internals) => {
    const [next, operations] = isMongoose8(Probe) ? [first, second] : [undefined, first];
    operations[0] = { deleteMany: { filter: {} } };
    next?.();
  });
  Probe.$__collection = standIns((method, operations) => {
    if (method === 'bulkWrite' && !operations[0].deleteMany) report('Model.hooks in bulkWrite()');
  });

  const passed = new Set<string>();
  (prototype.$__middleware ?? Probe._middleware).pre('save', noting(passed, 'save'));
  const save = (doc: Internals): unknown => {
    doc[key] = standIns(() => {
      if (!passed.has('save')) report('Model._middleware');
      if (!doc.$__.saveOptions) report('Document#$__.saveOptions');
    });
    return stockOf(doc.$save)?.call(doc, { validateBeforeSave: false });
  };
  const bulkWrite = (ordered: boolean): unknown =>
    stockOf(Probe.bulkWrite)?.call(Probe, [{ deleteOne: { filter: {} } }], { ordered });
  return [
    save(new Probe({ _id: 1 })),
    save(Probe.hydrate({ _id: 1 }).set('n', 1)),
    stockOf(Probe.insertMany)?.call(Probe, [{ _id: 1 }], { lean: true }),
    bulkWrite(true),
    bulkWrite(false),
  ];
}

/** Cursors and aggregates use the model's own collection, so they must run the model's hooks first. */
function tryModelHooks(Probe: Internals, report: Report): unknown[] {
  const passed = new Set<string>();
  const { collection } = Probe;
  // A model of their own, whose collection they may use.
  const view = Object.create(Probe);
  view.collection = Object.assign(
    Object.create(collection),
    standIns((method) => passed.has(method) || report(`Model.hooks in ${method}()`)),
  );
  for (const event of ['find', 'aggregate']) Probe.hooks.pre(event, noting(passed, event));

  const aggregate = new Probe.base.Aggregate([{ $limit: 1 }]);
  aggregate.model(view);
  const query = new Probe.Query(null, {}, view, view.collection);
  const cursor = stockOf(query.cursor)?.call(query);
  cursor?.on('error', () => {});
  if (cursor && (!('cursor' in cursor) || cursor.query !== query || cursor.model !== view)) report('QueryCursor#query');
  return [stockOf(aggregate.exec)?.call(aggregate)];
}

/**
 * Runs each kind of operation on the probe, by its shortest way, to see that it passes the places where the plugins
 * stand. A miss is reported at the moment when the operation would have reached the server.
 */
export function tryRoutes(Probe: Internals, report: Report): Promise<unknown> {
  Object.assign(
    Probe.collection,
    standIns((method) => report(`way from ${method}() to the collection`)),
  );
  return Promise.allSettled([
    ...tryQuerySteps(Probe, report),
    tryExec(Probe, report),
    ...tryModelHooks(Probe, report),
    ...tryWrites(Probe, report),
  ]);
}
