/** Optimisations that rewrite arithmetic. Work is in f64, where the interpreter has JavaScript's own bits. */
import { stencil } from 'halocline';
import { compile } from '../../src/stencil/compile.js';
import { parse } from './harness.js';
import { inspect, on } from './inspect.js';
import { interpret } from './interpreter.js';

const COPYING_RULES = ['periodic', 'edge', 'symmetric', 'reflect', 'frozen', { fixed: 0.3 }];
const OTHER_RULES = ['antisymmetric', 'extrapolate', { gradient: 0.1 }, { wall: 0.7 }];
const MIXED = [{ low: 'reflect', high: { fixed: 1 } }, 'periodic'];

describe('a derivative of a derivative, along an axis that varies by cell', () => {
  const tilted = ({ u, theta }) => {
    const d = (f, axis) => {
      const at = (by) => (axis === 0 ? f(by, 0) : f(0, by));
      return (2 / 3) * (at(1) - at(-1)) - (1 / 12) * (at(2) - at(-2));
    };
    const n = (axis, i, j) => (axis === 0 ? Math.sin(theta(i, j)) : Math.cos(theta(i, j)));
    const slope = (i, j) => [0, 1].reduce((sum, a) => sum + n(a, i, j) * d((x, y) => u(i + x, j + y), a), 0);
    return {
      u: u(0, 0) + 0.1 * [0, 1].reduce((sum, a) => sum + d((i, j) => n(a, i, j) * slope(i, j), a), 0),
    };
  };
  const build = (boundary, shape = [10, 11]) => on(shape, { u: 'f64', theta: 'f64' }, boundary).apply(tilted);

  test.each([...COPYING_RULES, MIXED].map((rule) => [rule]))(
    'keeps the axis and the slope under %j',
    (rule) => {
      const { passes, derived, callsNearSides } = inspect(build(rule));
      expect([passes.length, derived, callsNearSides]).toEqual([2, 2, 0]);
    },
  );

  test.each(OTHER_RULES)('computes the axis again only past the sides under %j', (rule) => {
    const { passes, derived, calls } = inspect(build(rule));
    expect([passes.length, derived, calls]).toEqual([2, 2, 0]);
  });

  test.each([[[1, 5]], [[2, 3]], [[4, 2]]])(
    'is right on the shape %j, which is shorter than its reach',
    (shape) => {
      for (const rule of ['reflect', 'periodic', { fixed: 1 }]) inspect(build(rule, shape));
    },
  );
});

test('a flux is computed once for both of its cells, but a cheap one is not worth the memory', () => {
  const using = (flux) =>
    inspect(
      on([12], { u: 'f64' }, 'symmetric', { constants: { flux } }).apply(({ u }, { flux }) => ({
        u: u(0) - flux(u(0), u(1)) + flux(u(-1), u(0)),
      })),
    );
  expect(using((a, b) => Math.tanh(a - b) * Math.exp(a * b))).toMatchObject({
    calls: 2,
    passes: { length: 2 },
  });
  expect(using((a, b) => 0.1 * (a - b)).passes.length).toBe(1);
});

test('values that only look alike away from the sides are not shared', () => {
  inspect(
    on([9], { u: 'f64' }, 'edge').apply(({ u }, _, at) => {
      const heavy = (x) => Math.sin(Math.exp(Math.cos(x)));
      return { u: heavy(at.inside(2) ? u(1) : 5) + heavy(u(0)) + heavy(u(-1)) };
    }),
  );
});

describe('what no step changes', () => {
  const start = () => on([6, 7], { u: 'f64', k: 'f64' }, 'reflect', { params: { scale: 2 } });
  const driven = ({ u, k }, { scale }) => ({ u: u(0, 1) * Math.exp(scale * k(0, 0) - k(1, 0)) });

  test('is computed once, after init and with the params of the run', () => {
    expect(
      inspect(
        start()
          .init(({ k }) => ({ k: k(0, 1) / 2 }))
          .apply(driven),
      ),
    ).toMatchObject({ derived: 1, callsNearSides: 0 });
  });

  test('takes its place among the slots without disturbing a reduction along an axis', () => {
    const made = on([4, 5], { k: 'f64', rows: { type: 'f64', axes: [0] } }, 'edge');
    const summed = made.reduceInto('rows', 'sum', ({ k, rows }) => rows(0) * Math.exp(k(0, 0)));
    expect(inspect(summed).derived).toBe(1);
  });

  test('may be a formula of the index, unless a test on the index already spares most cells', () => {
    const glow = ({ u }, _, { index: [i, j] }) => ({
      u: u(0, 1) + Math.exp(-Math.hypot(i, j) / 9) * Math.sin(j),
    });
    const spot = ({ u }, _, { index: [i, j] }) => ({
      u: u(0, 1) + (j < 2 ? Math.exp(i - j) * Math.sin(j) : 0),
    });
    expect([glow, spot].map((stage) => compile(start().apply(stage)).sequences.derive.length)).toEqual([
      1, 0,
    ]);
  });

  test.each([
    ['a stage writes the field', (made) => made.apply(({ k }) => ({ k: k(0, 0) / 2 }))],
    ['a source adds to it', (made) => made.source('k', [2, 2], [1, 1])],
    [
      'an inner loop writes it',
      (made) =>
        made.repeat(
          stencil(made.volume).init(({ k }, _, at) => ({ k: k(0, 0) / 2 + at.step })),
          { steps: 0 },
        ),
    ],
  ])('is left alone if %s', (_, change) => expect(inspect(change(start().apply(driven))).derived).toBe(0));

  test('is left alone in a filter, even one whose frozen sides hand old values on', () => {
    const filter = on([6], { k: 'f64', out: 'f64' }, 'frozen').apply(({ k }) => ({
      out: Math.exp(Math.sin(k(1))),
    }));
    expect(inspect(filter).derived).toBe(0);
  });

  test('is left alone if it needs the step or a scalar that changes, or is cheap', () => {
    const fields = { u: 'f64', k: 'f64', t: { type: 'f64', axes: [] } };
    const made = on([6], fields, 'edge')
      .apply(({ u, k, t }, _, at) => ({
        u: u(1) * (2 * k(0) + 1) + Math.sin(k(0) * at.step) + Math.cos(k(0) * t()),
      }))
      .apply(({ t }) => ({ t: t() + 1 }));
    expect(inspect(made).derived).toBe(0);
  });
});

describe('tables', () => {
  const roots = (length) => Array.from({ length }, (_, i) => Math.sqrt(i));
  const constants = {
    small: roots(200),
    large: roots(5000),
    words: Uint32Array.from({ length: 2000 }, (_, i) => Math.imul(i, 0x9e3779b1)),
    tissues: Array.from({ length: 40 }, (_, i) => (i % 3 ? { k: i / 7 } : { k: 1, heat: i })),
    rows: Array.from({ length: 1500 }, (_, i) => ({ k: i / 7, pair: [i, -i] })),
  };

  test.each([
    'small[m(0)] + small[m(1) - 20]',
    'small[Math.floor(u(0) * 300) - 40] ?? -1',
    'small[u(0) * 64]',
    'small[Math.floor(small[m(0)])] + small[at.index[0]]',
    '(tissues[m(0) % 40].heat ?? 0) + tissues[m(0) % 40].k',
    'large[m(0) * 25 - 30] + (large[u(0) * 6400] ?? 0)',
    'words[m(0) * 7] ^ (words[m(1)] >>> 3)',
    'rows[m(0) * 5].k + rows[m(0) * 5].pair[1]',
  ])('%s is looked up', (expression) => {
    const stage = parse(`({ u, m }, { ${Object.keys(constants)} }, at) => ({ out: ${expression} })`);
    const { passes } = inspect(
      on([40], { u: 'f64', m: 'u8', out: 'f64' }, 'edge', { constants }).apply(stage),
      1,
    );
    expect(passes[0].nodes.length).toBeLessThan(60);
  });

  test('a stage on the host has them too', () => {
    const fields = { u: 'f64', inflow: { type: 'f64', axes: [] } };
    const made = on([4], fields, { fixed: 'inflow' }, { constants })
      .apply((_, { large }, at) => ({ inflow: large[at.step + 2] }))
      .apply(({ u }) => ({ u: u(-1) }));
    expect([...interpret(made, 2).fields.u.subarray(0, 2)]).toEqual([Math.sqrt(3), Math.sqrt(2)]);
  });
});
