import fc from 'fast-check';
import { dice, RULES } from '../support/random-stencil.js';
import { parse } from './harness.js';
import { inspect, on } from './inspect.js';

/** Costly terms taken at several neighbours, under any rules. Every stage touches an f64 field, so JavaScript's bits are due. */
function randomCase(seed) {
  const { below, pick, several, chance } = dice(seed);
  const shape = pick([[9], [2], [6, 7], [3, 8], [1, 5], [4, 3, 5]]);
  const rule = () => pick([...RULES, { wall: 0.3 }, { fixed: 's' }]);
  const boundary = () => shape.map(() => (chance(25) ? 'periodic' : { low: rule(), high: rule() }));
  const field = (type) => (chance(40) ? { type, boundary: boundary() } : type);
  const fields = {
    u: field('f64'),
    v: field('f64'),
    k: field('f64'),
    m: field('u8'),
    s: { type: 'f64', axes: [] },
    p: { type: 'f64', axes: [0] },
  };
  const offset = () => shape.map(() => (chance(50) ? 0 : below(5) - 2));
  const term = (names) => {
    const moved = () => (chance(50) ? offset() : shape.map(() => 0)).map((by, axis) => `o[${axis}] + ${by}`);
    const leaf = () =>
      pick([
        ...Array(8).fill(`${pick(names)}(${moved()})`),
        'w',
        's()',
        'p(o[0])',
        `at.inside(${moved()})`,
        '(at.index[0] + o[0])',
      ]);
    const inner = () =>
      pick([
        `Math.sin(${leaf()})`,
        `Math.cos(${leaf()} * ${leaf()})`,
        `(${leaf()} > 0.4 ? Math.atan(${leaf()}) : 1)`,
      ]);
    return `(o) => Math.tanh(${inner()} ${pick(['+', '*', '-'])} ${inner()})`;
  };
  const value = () =>
    several(2, 4, () => `${pick(['a', 'a', 'b'])}([${offset()}]) * ${pick(['b', 'a'])}([${offset()}])`).join(
      ' - ',
    );
  const operator = (result) =>
    `({ u, v, k, m, s, p }, { w }, at) => { const a = ${term(['u', 'v', 'k', 'm'])}, b = ${term(['k', 'k', 'm'])}; return ${result}; }`;
  const here = `u(${shape.map(() => 0)})`;
  return {
    shape,
    fields,
    boundary: boundary(),
    stages: several(1, 2, () => operator(`{ ${pick(['u', 'v'])}: ${here} + ${value()} }`)),
    reduction: chance(40) && operator(`${here} + ${value()}`),
  };
}

test('temporaries and derived fields change no bit of random stencils', () => {
  const seen = { derived: 0, temporaries: 0 };
  const property = fc.property(
    fc.noBias(fc.noShrink(fc.integer())).map(randomCase),
    ({ shape, fields, boundary, stages, reduction }) => {
      let made = stages.reduce(
        (before, text) => before.apply(parse(text)),
        on(shape, fields, boundary, { params: { w: 0.7 } }),
      );
      if (reduction) made = made.reduce('peak', 'max', parse(reduction));
      const { derived, passes } = inspect(made);
      seen.derived += Math.sign(derived);
      seen.temporaries += Number(passes.length > stages.length);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 60 * Number(process.env.HALOCLINE_CASES ?? 1) });
  expect(Math.min(seen.derived, seen.temporaries)).toBeGreaterThan(10);
});
