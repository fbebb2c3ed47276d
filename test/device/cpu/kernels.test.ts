import { run, stencil, volume } from 'halocline';
import { laneBitsOf } from '../../../src/codegen/cpu/lanes.js';
import { layoutOf } from '../../../src/codegen/cpu/layout.js';
import { vectorPassOf } from '../../../src/codegen/cpu/vector-pass.js';
import { printC } from '../../../src/codegen/c/print.js';
import { printWat } from '../../../src/codegen/wasm/print.js';
import { compile } from '../../../src/stencil/compile.js';
import { oracle } from '../../support/oracle.js';
import { expectMatchesOracle } from '../../support/random-stencil.js';
import { devices, noise, withCompiler } from './support.js';

const special = [
  0,
  -0,
  1,
  -1,
  0.5,
  -2.5,
  3,
  1e-30,
  2 ** 31,
  -(2 ** 31),
  2 ** 32 + 512,
  -3e9,
  1e30,
  Infinity,
  -Infinity,
  NaN,
];

/** A volume with every pair of `values` in x and y, and a field for each output. */
function pairs(values, type, outputs) {
  const made = volume({
    shape: [values.length, values.length],
    fields: { x: type, y: type, ...outputs },
    boundary: 'edge',
  });
  values.forEach((x, i) =>
    values.forEach((y, j) => (made.fields.x.set(i, j, x), made.fields.y.set(i, j, y))),
  );
  return made;
}

/** A stage with one output for each expression in `a` and `b`. */
function computing(values, type, expressions, outputType = type) {
  const made = pairs(values, type, Object.fromEntries(expressions.map((text) => [text, outputType])));
  const body = expressions.map((text) => `${JSON.stringify(text)}: ${text}`).join();
  return stencil(made).apply(
    new Function(`return ({ x, y }) => { const a = x(0, 0), b = y(0, 0); return { ${body} }; }`)(),
  );
}

describe.each(devices)('%s', (device) => {
  const plan = { devices: [device] };

  async function expectSameBits(described, steps = 1, more = {}) {
    const { fields } = oracle(described, steps);
    await run(described, { steps, plan: { ...plan, ...more } });
    for (const name of Object.keys(fields))
      expect([name, ...described.volume.fields[name].data]).toEqual([name, ...fields[name]]);
  }

  test.each(['f32', 'f64'])("%s keeps JavaScript's zeros, infinities and NaN", async (type) => {
    const unary = [
      '-a',
      'Math.abs(a)',
      'Math.sqrt(a)',
      'Math.floor(a)',
      'Math.ceil(a)',
      'Math.trunc(a)',
      'Math.fround(a)',
    ];
    const binary = [
      'a % b',
      'Math.min(a, b)',
      'Math.max(a, b)',
      'Math.max(a, 0)',
      'Math.min(0, a)',
      'a < b ? a : b',
      'a !== b ? 1 : -0',
    ];
    await expectSameBits(computing(special, type, [...unary, ...binary]));
    await expectSameBits(computing(special, type, ['a', 'a | b', 'a >>> b'], 'i32'));
  });

  test('integers wrap, and division by zero does not trap', () => {
    const expressions = [
      'a / b',
      'a % b',
      'a / 7',
      'a % -1',
      'a << b',
      'a >> b',
      'a >>> b',
      'Math.clz32(a)',
      'Math.abs(a)',
      'Math.min(a, b)',
    ];
    return expectSameBits(computing([0, 1, -1, 7, -13, 33, 2 ** 31 - 1, -(2 ** 31)], 'i32', expressions));
  });

  test('f32 functions are within three units in the last index', async () => {
    const values = [
      ...special,
      88.7,
      88.8,
      -87,
      -110,
      1.0000001,
      0.999,
      ...noise(40).map((unit, index) => (unit - 0.4) * 3 ** (index % 6)),
    ];
    const expressions = [
      'Math.exp(a)',
      'Math.log(a)',
      '10 ** a',
      '(b > 0 ? 0.5 : 0.25) ** a',
      'Math.fround(1.1) ** a',
      'a ** b',
      'Math.sin(a)',
      'Math.atan2(a, b)',
    ];
    const described = computing(values, 'f32', expressions);
    const { fields } = oracle(described, 1);
    await run(described, { steps: 1, plan });
    const wrong = expressions.flatMap((name) =>
      [...fields[name]].flatMap((wanted, cell) => {
        const got = described.volume.fields[name].data[cell];
        const isClose =
          Object.is(got, wanted) ||
          (Math.abs(got - wanted) <= Math.max(3 * 2 ** -23 * Math.abs(wanted), 2 ** -126) &&
            Number.isFinite(wanted));
        return isClose ? [] : `${name} at ${fields.x[cell]}, ${fields.y[cell]} is ${got}, not ${wanted}`;
      }),
    );
    expect(wrong.slice(0, 5)).toEqual([]);
  });

  test.each([
    [
      8,
      ({ u }) => ({
        u: ((u(-1, 0) + u(0, 1) + u(1, -1)) & 15) > 6 ? u(0, -1) - 200 : ~u(0, 0) ^ Math.max(u(0, 2), 9),
      }),
    ],
    [
      16,
      ({ u }) => ({
        u: u(-1, 0) + u(0, 1) > 300 ? (u(0, -1) * 3 + u(1, 1)) >> 2 : Math.min(u(0, 0) - u(0, 2), 9) << 1,
      }),
    ],
    [32, ({ u }) => ({ u: u(-1, 0) * u(0, 1) > 40_000 ? u(0, -1) : u(1, 0) + 1 })],
  ])('bytes in lanes of %i bits', (bits, stage) => {
    const board = volume({
      shape: [9, 211],
      fields: { u: 'u8' },
      boundary: ['periodic', { low: 'reflect', high: { fixed: 7 } }],
    });
    board.fields.u.data.set(noise(9 * 211).map((unit) => unit * 256));
    const described = stencil(board).apply(stage);
    expect(laneBitsOf(compile(described).passes[0], compile(described))).toBe(bits);
    return expectSameBits(described, 5, { tiles: [1, 2], haloDepth: 3 });
  });

  test.each([[[41, 150]], [[150, 3]], [[3, 20, 70]], [[20, 70, 3]]])(
    'long rows of %j in small blocks',
    (shape) => {
      const made = volume({
        shape,
        fields: { u: 'f64', old: 'f64' },
        boundary: shape.map((_, axis) => ['extrapolate', 'periodic', 'symmetric'][axis]),
      });
      made.fields.u.data.set(noise(made.fields.u.size));
      const around = shape.flatMap((_, axis) =>
        [-2, 1].map((by) => shape.map((_, other) => (other === axis ? by : 0))),
      );
      const wave = stencil(made, { constants: { around, here: shape.map(() => 0) } }).apply(
        ({ u, old }, { around, here }, at) => {
          let sum = 0;
          for (const offset of around) sum += u(...offset);
          return { u: sum / 7 - old(...here) + at.index[1], old: u(...here) };
        },
      );
      return expectSameBits(wave, 7, {
        tiles: shape.map(() => 1),
        haloDepth: 7,
        kernels: { block: shape.map((size) => (size > 60 ? 32 : 6)), blockSteps: 4 },
      });
    },
  );

  test('work that applies in part of the volume is skipped elsewhere, and changes no bit', () => {
    const made = volume({ shape: [21, 90], fields: { u: 'f64', v: 'f64' }, boundary: ['periodic', 'edge'] });
    made.fields.u.data.set(noise(made.fields.u.size));
    const described = stencil(made, { params: { gain: 0.5 } }).apply(({ u, v }, { gain }, at) => {
      const [i, j] = at.index;
      let [next, heat] = [0.5 * (u(-1, 0) + u(0, 1)), v(0, 0)];
      if (j < 11 || j >= 70) next = next / (1 + gain * u(1, 0) * u(0, -1)) - Math.sqrt(Math.abs(u(1, 1))) / 9;
      if (i === 4) {
        heat += (u(1, 0) * u(2, 0) + u(3, 0)) / 3;
        if ((i - 3) ** 2 + (j - 40) ** 2 < 30) next -= heat / (2 + u(0, 2) * u(0, 3));
      }
      return { u: next, v: heat };
    });
    const program = compile(described);
    expect(printC(program, layoutOf(program, program.shape))).toMatch(/if \(any_lane/);
    return expectSameBits(described, 3);
  });

  test.each([
    ['a source region', (u, [i, j]) => (i >= 30 && i < 33 && Math.abs(j - 50) < 4.5 ? u(1, 1) / 3 : 0)],
    [
      'an absorbing layer',
      (u, [i, j]) => (i < 5 || i >= 36 || j * 0.1 < 1.1 || !(j < 90) ? -u(1, 1) / 3 : 0),
    ],
  ])('the inner loop is split off from %s', (_, extra) => {
    const made = volume({ shape: [42, 100], fields: { u: 'f64' }, boundary: ['edge', 'periodic'] });
    made.fields.u.data.set(noise(made.fields.u.size));
    const described = stencil(made, { constants: { extra } }).apply(({ u }, { extra }, at) => ({
      u: 0.5 * (u(-1, 0) + u(0, 1)) + extra(u, at.index),
    }));
    const program = compile(described);
    const { lone, flank } = vectorPassOf(program.passes[0], program, layoutOf(program, program.shape));
    const divides = ({ nodes }) => nodes.some(({ op }) => op === 'div');
    expect([divides(lone), divides(flank)]).toEqual([false, true]);
    return expectSameBits(described, 4, { tiles: [1, 1], haloDepth: 4 });
  });

  test.each([
    ['a wide star', [22, 11, 100], 4],
    ['a star of middle size in one row', [400], 14],
  ])('%s is computed several vectors at a time', (_, shape, radius) => {
    const made = volume({ shape, fields: { u: 'f64' }, boundary: { fixed: 0.5 } });
    made.fields.u.data.set(noise(made.fields.u.size));
    const around = shape.flatMap((_, axis) =>
      Array.from({ length: 2 * radius + 1 }, (_, step) =>
        shape.map((_, other) => (other === axis ? step - radius : 0)),
      ),
    );
    const star = stencil(made, { constants: { around } }).apply(({ u }, { around }) => ({
      u: around.reduce((sum, offset, index) => sum + u(...offset) * (index % 2 ? 0.03 : 0.04), 0),
    }));
    return expectSameBits(star, 2);
  });

  test('an f64 sum keeps what plain addition would drop', async () => {
    const line = volume({ shape: [1_000_000], fields: { u: 'f64' }, boundary: 'edge' });
    line.fields.u.data.fill(1e-16)[0] = 1;
    const total = stencil(line).reduce('total', 'sum', ({ u }) => u(0));
    const { values } = await run(total, { steps: 0, plan: { ...plan, kernels: { block: [1_000_000] } } });
    expect(Math.abs(values.total - (1 + 1e-10))).toBeLessThan(1e-14);
  });
});

withCompiler('both devices give the same bits on rounded arithmetic, whatever the plan', async () => {
  const results = [];
  const described = () => {
    const made = volume({
      shape: [23, 31, 90],
      fields: { u: 'f32', k: 'f32' },
      boundary: ['edge', { gradient: 0.1 }, 'antisymmetric'],
    });
    made.fields.u.data.set(noise(made.fields.u.size));
    made.fields.k.data.set(noise(made.fields.u.size, 5));
    return stencil(made, { params: { dt: 0.1 } }).apply(({ u, k }, { dt }) => ({
      u:
        u(0, 0, 0) +
        (dt * Math.sqrt(k(0, 0, 0)) * (u(-1, 0, 0) + u(0, 1, 0) + u(0, 0, 1) - 3 * u(0, 0, 0))) /
          (3 + k(0, 0, -1)),
    }));
  };
  for (const plan of [
    { devices: ['cpu:wasm'] },
    { devices: ['cpu:native'] },
    { devices: ['cpu:native'], tiles: [2, 1, 3], schedule: 'overlap' },
  ]) {
    const each = described();
    await run(each, { steps: 6, plan });
    results.push(each.volume.fields);
  }
  expectMatchesOracle({ fields: results[0] }, oracle(described(), 6), 1e-5);
  for (const { u } of results.slice(1))
    expect(Buffer.from(u.data.buffer).equals(Buffer.from(results[0].u.data.buffer))).toBe(true);
});

test("no name of the user's reaches generated code", () => {
  const hostile = '*/ ;) MINE';
  const made = volume({ shape: [8], fields: { [hostile]: 'f32' }, boundary: 'edge' });
  const described = stencil(made, { params: { MINE: 1 }, constants: { name: hostile } })
    .apply((fields, { MINE, name }) => ({ [name]: fields[name](1) * MINE }))
    .reduce(hostile, 'sum', () => 1);
  const program = compile(described);
  for (const print of [printC, printWat])
    expect(print(program, layoutOf(program, [8]))).not.toContain('MINE');
});
