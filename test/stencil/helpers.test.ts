import { stencil } from 'halocline';
import { parse, row } from './harness.js';
import { interpret } from './interpreter.js';

const applied = (constants) =>
  interpret(
    stencil(row({ u: Float64Array.of(5) }), { constants }).apply(({ u }, { helper }) => ({
      out: helper(u(0)),
    })),
    1,
  ).fields.out[0];

test('a helper sees a constant by name, and is never given another value than JavaScript would give it', () => {
  const gain = Number('3');
  const helper = (x) => gain * x;
  expect(applied({ helper, gain })).toBe(15);
  expect(applied({ helper: parse('(x) => gain * x'), gain: 4 })).toBe(20);
  expect(() => applied({ helper, gain: 4 })).toThrow(
    /'gain' is 3 where this function was written, but the constant .* is 4/,
  );
  expect(() => applied({ helper })).toThrow(/'gain' is not defined/);
});

test('so does an operator, but never in place of a param', () => {
  const [twice, dt] = [(x) => 2 * x, Number('3')];
  const start = stencil(row({ u: Float64Array.of(5) }), { params: { dt }, constants: { twice, three: 3 } });
  expect(
    interpret(
      start.apply(({ u }) => ({ out: twice(u(0)) })),
      1,
    ).fields.out[0],
  ).toBe(10);
  expect(() => start.apply(({ u }) => ({ out: dt * u(0) }))).toThrow(/'dt' is not defined/);
});

test('an import that is not among the constants is named as the user wrote it', () => {
  const helper = parse('((_diff) => (x) => (0, _diff.diff)(x))({ diff: (x) => x })');
  expect(() => applied({ helper })).toThrow(/'diff' is not defined/);
});

test("a short name that is not among the constants is never taken for a minifier's naming of a function", () => {
  const D = (field, axis) => (at) => field(at + axis.length) - field(at);
  const start = stencil(row({ u: Float64Array.of(5) }));
  expect(() => start.apply(({ u }) => ({ out: D(u, 'x')(0) }))).toThrow(/'D' is not defined/);
  expect(() => start.apply(({ u }) => ({ out: D((i) => u(i), 'x')(0) }))).toThrow(/'D' is not defined/);
});
