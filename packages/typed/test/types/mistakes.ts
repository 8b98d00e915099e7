// Each line that must fail is followed by the words that its error must have; test/types checks those.
import { model, Schema } from 'mongoose';
import softDelete from '@mongoose-suite/soft-delete';
import { ref, rollup } from '@mongoose-suite/typed';
import { Gig, Person } from '../programs/models';

// @ts-expect-error 'autopopulat' does not exist
ref(Person, { autopopulat: true });
// @ts-expect-error 'requird' does not exist
ref(Person, { autopopulate: true, requird: true });
// @ts-expect-error 'selct' does not exist
ref(Person, { autopopulate: { maxDepth: 1, selct: 'name' } });
// @ts-expect-error 'foreignFeld' does not exist
ref(Person, { populateField: { name: 'user', foreignFeld: 'name' } });
// @ts-expect-error 'onDelet' does not exist
ref(Person, { dereference: { copy: ['name'], onDelet: 'clear' } });
// @ts-expect-error 'refPath' does not exist
ref(Person, { refPath: 'kind' });
// @ts-expect-error '"nullify"' is not assignable
ref(Person, { onSoftDelete: 'nullify' });
// @ts-expect-error 'string' is not assignable
ref(Person, { autopopulate: { maxDepth: '2' } });
// @ts-expect-error 'true' is not assignable
ref(Person, { populateField: true });
// @ts-expect-error No model named Persn is registered
ref('Persn');
// @ts-expect-error 'undefined' is not assignable
ref(undefined);

// @ts-expect-error '"nmae"' is not assignable
ref(Person, { dereference: { copy: ['nmae'] } });
// @ts-expect-error '"nmae"' is not assignable
ref(() => Person, { dereference: { snapshot: { personName: 'nmae' } } });
// @ts-expect-error '"trash.on"' is not assignable
ref(Gig, { dereference: { copy: { when: 'trash.on' } } });
// @ts-expect-error '"mail"' is not assignable
ref(Person, { dereference: { copy: { label: { from: ['mail'], compute: () => 1 } } } });
// @ts-expect-error 'age' does not exist
ref(Person, { dereference: { copy: { label: { from: ['name'], compute: (person) => person.age } } } });
// @ts-expect-error '"tenant"' is not assignable
ref(Person, { dereference: { copy: ['name'], within: 'tenant' } });
// @ts-expect-error 'snapshot' is missing
ref(Person, { dereference: { onDelete: 'clear' } });
ref(Person, { dereference: { copy: { label: { from: ['name'], compute: ({ name }) => name.toUpperCase() } } } });

// @ts-expect-error No model named Gigs is registered
rollup('Gigs', { foreignField: 'venue', count: true });
// @ts-expect-error '"venu"' is not assignable
rollup(Gig, { foreignField: 'venu', count: true });
// @ts-expect-error '"fees"' is not assignable
rollup(Gig, { foreignField: 'venue', sum: 'fees' });
// @ts-expect-error exactly one of count, sum, avg, min and max
rollup(Gig, { foreignField: 'venue' });
// @ts-expect-error exactly one of count, sum, avg, min and max
rollup(Gig, { foreignField: 'venue', count: true, sum: 'fee' });
// @ts-expect-error 'withDelete' does not exist
rollup(Gig, { foreignField: 'venue', count: true, withDelete: true });
// @ts-expect-error 'indx' does not exist
rollup(Gig, { foreignField: 'venue', count: true }, { indx: true });

const NoCopy = model('A', new Schema({ lines: [{ by: ref(Person, { dereference: { copy: { byName: 'name' } } }) }] }));
// @ts-expect-error SchemaLacksDeclaredPath<"byName">
void NoCopy.find;
const NoTenant = model(
  'B',
  new Schema({ gig: ref(Gig, { dereference: { copy: ['fee'], within: ['tenant'] } }), fee: Number }),
);
// @ts-expect-error SchemaLacksDeclaredPath<"tenant">
void NoTenant.find;
const NoScope = model('C', new Schema({ gigs: rollup(Gig, { foreignField: 'venue', count: true, within: 'tenant' }) }));
// @ts-expect-error SchemaLacksDeclaredPath<"tenant">
void NoScope.find;

// @ts-expect-error 'uniqe' does not exist
new Schema({ name: String }).plugin(softDelete, { uniqe: 'live' });
// @ts-expect-error '"never"' is not assignable
new Schema({ name: String }).plugin(softDelete, { deletes: 'never' });
// @ts-expect-error PluginHasNoOption<"uniqe">
model('D', new Schema({ name: String }).plugin(softDelete, { expires: 60, uniqe: 'live' }));
// @ts-expect-error PluginHasNoOption<"fields.time">
model('E', new Schema({ name: String }).plugin(softDelete, { fields: { flag: 'gone', time: 'at' } }));
