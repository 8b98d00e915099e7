import { Mongoose, Schema } from 'mongoose';
import { ref, rollup, TypedError } from '../src';

const Person = new Mongoose().model('Person', new Schema({ name: String }));
const later = () => Person;

test.each([Person, later, 'Person'])('ref() gives an ObjectId field with its target and options (%#)', (target) => {
  expect(ref(target)).toEqual({ type: 'ObjectId', ref: target });
  const options = Object.freeze({ type: String, required: true });
  expect(ref(target, options)).toEqual({ type: String, required: true, ref: target });
});

test.each([Person, 'Person'])('rollup() gives a Number field with its declaration and options (%#)', (child) => {
  const declaration = Object.freeze({ foreignField: 'city', max: 'born' });
  expect(rollup(child, declaration)).toEqual({ type: Number, rollup: { ref: child, ...declaration } });
  expect(rollup(child, declaration, { type: Date, index: true })).toMatchObject({ type: Date, index: true });
});

test.each([
  [() => ref(undefined), 'INVALID_TARGET', /^ref\(\) was given undefined\..*ref\(\(\) => Model\)/],
  [() => ref(''), 'INVALID_TARGET', /a model, its name or a function/],
  [() => ref(Person.schema), 'INVALID_TARGET', /a model, its name or a function/],
  [() => ref(Person, true), 'INVALID_OPTIONS', /given true as options/],
  [() => rollup(later, { count: true }), 'INVALID_TARGET', /^rollup\(\) was given .*a model or its name/],
  [() => rollup(Person), 'INVALID_OPTIONS', /Give an object/],
])('bad input is refused with its code and fix (%#)', (call, code, message) => {
  expect(call).toThrow(TypedError);
  expect(call).toThrow(expect.objectContaining({ code, message: expect.stringMatching(message) }));
});
