/** Every operation of the graph against JavaScript's, for any GPU device. */
import fc from 'fast-check';
import { libraryFunctions } from '../../../src/stencil/graph.js';
import { arrayTypes } from '../../../src/volume/field-type.js';
import { programOf, useDriver } from './driver.js';

/** Evaluates nodes on the device, over `inputs`. A node's `args` count the inputs first. */
async function evaluateOn(drive, inputs, nodes, job = {}) {
  const precision = inputs[0] instanceof Float64Array ? 'f64' : 'f32';
  const fieldType = (type) => (type === 'real' ? precision : 'i32');
  const loads = inputs.map((data, field) => ({
    op: 'load',
    type: data instanceof Int32Array ? 'int' : 'real',
    field,
    offset: [0],
  }));
  const all = [...loads, ...nodes];
  const outputs = [...all.keys()].filter((id) => id >= inputs.length && all[id].type !== 'bool');
  const slots = [...loads.keys(), ...outputs].map((id) => fieldType(all[id].type));
  const stores = outputs.map((node, index) => ({ slot: inputs.length + index, node }));
  const program = programOf([inputs[0].length], slots, { precision, nodes: all, stores });
  const fields = slots.map((type, field) => inputs[field] ?? new arrayTypes[type](inputs[0].length));
  return (await drive({ program, fields, steps: 1, ...job })).fields
    .slice(inputs.length)
    .map((data) => Array.from(data));
}

const LEAST_NORMAL = 2 ** -126;
const sizes = [
  0,
  1e-30,
  1e-7,
  0.25,
  0.5,
  1 - 2 ** -24,
  1,
  1 + 2 ** -23,
  1.5,
  2,
  2.5,
  3,
  7,
  10,
  88.5,
  89.3,
  1000,
  2 ** 24 - 1,
  2 ** 31,
  2 ** 32 + 512,
  1e20,
  3e38,
  Infinity,
];
const special = [NaN, ...sizes, ...sizes.map((size) => -size)];

const sample = (arbitrary, numRuns, seed) => fc.sample(arbitrary, { numRuns, seed });
const uniform = (low, high, seed) =>
  sample(fc.noBias(fc.nat(2 ** 30)), 600, seed).map((n) => low + ((high - low) * n) / 2 ** 30);
const spread = (seed) => [
  ...[1, 4, 30, 100].flatMap((size) => uniform(-size, size, seed + size)),
  ...uniform(0.99, 1.01, seed),
  ...uniform(-125, 127, seed + 2).map((power, index) => (-1) ** index * 2 ** power),
];
const xs = Float32Array.from([
  ...special.flatMap((x) => special.map(() => x)),
  ...spread(1),
  ...uniform(0.5, 2, 3),
  ...uniform(-9, 9, 4),
  ...uniform(1, 9000, 5).map((n) => (Math.round(n) * Math.PI) / 2),
]);
const ys = Float32Array.from([
  ...special.flatMap(() => special),
  ...spread(1000),
  ...uniform(-120, 120, 6),
  ...uniform(-30, 30, 7).map(Math.round),
  ...uniform(-2, 2, 8),
]);

/** Units in the last place between a result and the true value. Subnormal values may be flushed. */
function unitsOff(actual, exact) {
  if (Object.is(actual, Math.fround(exact))) return 0;
  if (exact !== 0 && Math.abs(exact) < LEAST_NORMAL && Math.abs(actual) <= LEAST_NORMAL) return 0;
  if (exact === 0 || !Number.isFinite(actual) || !Number.isFinite(Math.fround(exact))) return Infinity;
  return Math.abs(actual - exact) / 2 ** (Math.floor(Math.log2(Math.abs(exact))) - 23);
}

function worstCase(results, reference) {
  return results
    .map((actual, n) => ({ x: xs[n], y: ys[n], actual, units: unitsOff(actual, reference(xs[n], ys[n])) }))
    .reduce((worst, each) => (each.units > worst.units ? each : worst));
}

const real = (op, arity) => ({ op, type: 'real', args: [0, 1].slice(0, arity) });

export function singlePrecision(driver) {
  const drive = useDriver(driver);
  const evaluate = (...args) => evaluateOn(drive, ...args);

  // Hardware gets its own division and square root, which the software adapter can run too.
  describe.each([
    ['a software adapter', true],
    ['hardware', false],
  ])('the functions printed for %s', (_, software) => {
    test("are within 4 units in the last place of Math's, with the same special values", async () => {
      const names = [...libraryFunctions, 'sqrt', 'div'];
      const reference = (name) => Math[name] ?? ((a, b) => a / b);
      const results = await evaluate(
        [xs, ys],
        names.map((name) => real(name, reference(name).length)),
        { likeCard: !software },
      );
      const worst = names.map((name, index) => ({ name, ...worstCase(results[index], reference(name)) }));
      expect(worst.filter(({ units }) => units > 4)).toEqual([]);
      if (software) expect(worst.slice(-2).map(({ units }) => units)).toEqual([0, 0]);
    });
  });

  test('results that are whole numbers come out whole', async () => {
    const bases = Float32Array.of(2, 10, 3, -3, 7, 0.5, 9, 1000, 27, 1e10, 4096);
    const powers = Float32Array.of(100, 7, 15, 5, 8, -20, 0.5, 2, 1, 1, 1);
    const [pow, log10, log2, cbrt] = await evaluate(
      [bases, powers],
      [real('pow', 2), real('log10', 1), real('log2', 1), real('cbrt', 1)],
    );
    expect(pow).toEqual(Array.from(bases, (base, n) => base ** powers[n]));
    expect([log10[1], log10[7], log10[9], log2[5], log2[10], cbrt[7], cbrt[8]]).toEqual([
      1, 3, 10, -1, 12, 10, 3,
    ]);
  });

  test("operations on reals give exactly JavaScript's results", async () => {
    const operations = {
      ...{
        add: (a, b) => a + b,
        sub: (a, b) => a - b,
        mul: (a, b) => a * b,
        rem: (a, b) => a % b,
        neg: (a) => -a,
      },
      ...Object.fromEntries(
        ['min', 'max', 'abs', 'floor', 'ceil', 'trunc'].map((name) => [name, Math[name]]),
      ),
    };
    const entries = Object.entries(operations);
    const results = await evaluate(
      [xs, ys],
      [...entries.map(([op, fn]) => real(op, fn.length)), { op: 'toInt', type: 'int', args: [0] }],
    );
    const worst = entries.map(([op, fn], index) => ({ op, ...worstCase(results[index], fn) }));
    expect(worst.filter(({ units }) => units > 0)).toEqual([]);
    expect(results.at(-1)).toEqual(Array.from(xs, (x) => x | 0));
  });

  const intOperations = {
    ...{
      add: (a, b) => a + b,
      sub: (a, b) => a - b,
      mul: Math.imul,
      div: (a, b) => a / b,
      rem: (a, b) => a % b,
    },
    ...{ neg: (a) => -a, abs: Math.abs, min: Math.min, max: Math.max, clz: Math.clz32 },
    ...{ and: (a, b) => a & b, or: (a, b) => a | b, xor: (a, b) => a ^ b, not: (a) => ~a },
    ...{ shl: (a, b) => a << b, shr: (a, b) => a >> b, ushr: (a, b) => a >>> b },
  };

  test("operations on ints give exactly JavaScript's results", async () => {
    const values = [0, 1, -1, 2, -7, 31, 32, 33, -33, 255, 123456789, 2 ** 31 - 1, -(2 ** 31)];
    const as = Int32Array.from(values.flatMap((a) => values.map(() => a)));
    const bs = Int32Array.from(values.flatMap(() => values));
    const entries = Object.entries(intOperations);
    const results = await evaluate(
      [as, bs],
      entries.map(([op, fn]) => ({ op, type: 'int', args: [0, 1].slice(0, fn.length) })),
    );
    entries.forEach(([op, fn], index) =>
      expect({ [op]: results[index] }).toEqual({ [op]: Array.from(as, (a, n) => fn(a, bs[n]) | 0) }),
    );
  });

  test('constants that WGSL cannot spell, or would refuse to combine, still mean what they do in JavaScript', async () => {
    const reals = [NaN, Infinity, -Infinity, -0, 0, 3.4028234663852886e38, Math.fround(0.1), 1e10];
    const ints = [-(2 ** 31), -1, 0, 40];
    const [r, i] = [1, 1 + reals.length];
    const results = await evaluate(
      [Float32Array.of(0)],
      [
        ...reals.map((value) => ({ op: 'const', type: 'real', value })),
        ...ints.map((value) => ({ op: 'const', type: 'int', value })),
        ...[
          ['div', r + 6, r + 4],
          ['mul', r + 5, r + 5],
          ['mul', r + 1, r + 4],
          ['sqrt', r + 2],
        ].map(([op, ...args]) => ({ op, type: 'real', args })),
        ...[
          ['div', i, i + 1],
          ['div', i, i + 2],
          ['rem', i + 3, i + 2],
          ['shl', i + 1, i + 3],
          ['neg', i],
        ].map(([op, ...args]) => ({ op, type: 'int', args })),
      ],
    );
    expect(results.flat()).toEqual([
      ...reals,
      ...ints,
      Infinity,
      Infinity,
      NaN,
      NaN,
      -(2 ** 31),
      0,
      0,
      -256,
      -(2 ** 31),
    ]);
  });

  test('every comparison with NaN is false', async () => {
    const [as, bs] = [Float32Array.of(NaN, 1, NaN, -0, 1), Float32Array.of(1, NaN, NaN, 0, 2)];
    const comparisons = [
      ['lt', 0, 1],
      ['le', 0, 1],
      ['eq', 0, 1],
      ['eq', 0, 0],
      ['le', 0, 0],
    ];
    const results = await evaluate(
      [as, bs],
      [
        ...[1, 0].map((value) => ({ op: 'const', type: 'int', value })),
        ...comparisons.map(([op, ...args]) => ({ op, type: 'bool', args })),
        ...comparisons.map((_, index) => ({ op: 'select', type: 'int', args: [4 + index, 2, 3] })),
      ],
    );
    expect(results.slice(2).map((row) => row.join(''))).toEqual([
      '00001',
      '00011',
      '00010',
      '01011',
      '01011',
    ]);
  });
}

export function doublePrecision(driver) {
  const drive = useDriver(driver);
  // Sizes that f32 lacks, and values that use all 53 bits.
  const extra = [2 ** 53 + 2, -(2 ** 32) - 0.5, 2 ** 31 - 0.5, 1e300, -1e-300];
  const [as, bs] = [xs, ys].map((list) =>
    Float64Array.from([...extra, ...list], (x, n) => (n > extra.length + special.length ** 2 ? x / 0.9 : x)),
  );
  /** Where results differ from the functions', by more than `units` in the last place. */
  async function differences(functions, units) {
    const entries = Object.entries(functions);
    const nodes = entries.map(([op, fn]) => ({
      ...real(op, fn.length),
      type: op === 'toInt' ? 'int' : 'real',
    }));
    const results = await evaluateOn(drive, [as, bs], nodes);
    return entries.flatMap(([op, fn], index) => {
      const wrong = results[index].findIndex((actual, n) => {
        const exact = fn(as[n], bs[n]);
        // Subnormal values may be flushed.
        const least = op === 'fround' ? LEAST_NORMAL : 2 ** -1022;
        if (Object.is(actual, exact) || (exact !== 0 && Math.abs(exact) < least && Math.abs(actual) < least))
          return false;
        return exact === 0 || !(Math.abs(actual / exact - 1) < units * Number.EPSILON);
      });
      return wrong < 0 ? [] : `${op}(${as[wrong]}, ${bs[wrong]}) gave ${results[index][wrong]}`;
    });
  }
  const fromMath = (names) => Object.fromEntries(names.map((name) => [name, Math[name]]));

  test("operations give exactly JavaScript's results", async () => {
    const operators = {
      ...{ add: (a, b) => a + b, sub: (a, b) => a - b, mul: (a, b) => a * b, div: (a, b) => a / b },
      ...{ rem: (a, b) => a % b, neg: (a) => -a, toInt: (a) => a | 0 },
    };
    const exact = fromMath(['sqrt', 'min', 'max', 'abs', 'floor', 'ceil', 'trunc', 'fround']);
    expect(await differences({ ...operators, ...exact }, 0)).toEqual([]);
  });

  test("functions are within OpenCL's 16 units in the last place of Math's, with the same special values", async () => {
    expect(await differences(fromMath(libraryFunctions), 16)).toEqual([]);
  });
}
