/** What solvers and the optimiser ask of a GPU device, tried on programs that are written out by hand. */
import { stencil } from 'halocline';
import { compile } from '../../../src/stencil/compile.js';
import { arrayTypes } from '../../../src/volume/field-type.js';
import { oracle } from '../../support/oracle.js';
import { expectMatchesOracle } from '../../support/random-stencil.js';
import { filled } from './device-suite.js';
import { drivers, programOf, useDriver, useStencilDriver } from './driver.js';

const YES = { op: 'const', type: 'bool', value: 1 };
const load = (field, type = 'real') => ({ op: 'load', type, field, offset: [0] });

export function exactSums(driver) {
  const drive = useDriver(driver);
  const job = { steps: 1, kernel: { workgroup: [6], march: 3 }, limits: { groups: 2 }, plan: { tiles: [2] } };

  /** Each list is a field, and a reduction of its own. */
  async function sums(type, lists) {
    const length = Math.max(...lists.map((list) => list.length));
    const fields = lists.map((list) => arrayTypes[type].from({ length }, (_, cell) => list[cell] ?? 0));
    const pass = {
      precision: type === 'f64' ? type : 'f32',
      nodes: [YES, ...lists.map((_, field) => load(field, type === 'i32' ? 'int' : 'real'))],
      folds: lists.map((_, reduction) => ({ reduction, node: reduction + 1, when: 0 })),
    };
    const reductions = lists.map(() => ({ name: 'sum', op: 'sum', exact: true }));
    const program = programOf([length], Array(lists.length).fill(type), pass, { reductions });
    return (await drive({ program, fields, ...job })).values;
  }

  const reals = [['f32', 24, -149, 127], ...(drivers[driver].f64 ? [['f64', 53, -1074, 1023]] : [])];
  test.each(reals)(
    'lose no bit of %s, whatever cancels or carries',
    async (type, digits, lowest, highest) => {
      const allOnes = 2 ** digits - 1;
      // Every shift within a limb, at sizes across the type's range.
      const spread = Array.from(
        { length: 64 },
        (_, n) => allOnes * 2 ** (lowest + n * Math.floor(((highest - lowest - digits) / 64 - 1) | 1)),
      );
      const cancelling = [...spread, 3 * 2 ** lowest, ...spread.map((x) => -x)];
      const largest = allOnes * 2 ** (highest + 1 - digits);
      expect(
        await sums(type, [
          cancelling,
          [...Array(128).fill(allOnes), ...Array(64).fill(-(allOnes - 1) * 2)],
          [largest, largest, -1, -largest, -largest],
          [1, Infinity],
          [Infinity, 1, -Infinity],
          [1, NaN],
        ]),
      ).toEqual([3 * 2 ** lowest, 128, -1, Infinity, NaN, NaN]);
    },
  );

  test('take ints', async () => {
    expect(await sums('i32', [[...Array(50).fill(-(2 ** 31)), 2 ** 31 - 1]])).toEqual([-49 * 2 ** 31 - 1]);
  });

  test('and extremes take whole numbers in several parts', async () => {
    const parts = [
      [2 ** 40, 2 ** 40, 2 ** 40, -(2 ** 40), -(2 ** 40)],
      [2 ** 20, 2 ** 20, 0, 0, 0],
      [1, 3, 7, 5, 4],
    ];
    const reductions = [{ op: 'max' }, { op: 'min' }, { op: 'sum' }, { op: 'sum', exact: true }];
    const folds = reductions.map((_, reduction) => ({ reduction, node: 1, rest: [2, 3], when: 0 }));
    const pass = { nodes: [YES, load(0), load(1), load(2)], folds };
    const program = programOf([5], ['f32', 'f32', 'f32'], pass, { reductions });
    const { values } = await drive({ program, fields: parts.map((part) => Float32Array.from(part)), ...job });
    const sum = 2 ** 40 + 2 ** 21 + 20;
    expect(values).toEqual([2 ** 40 + 2 ** 20 + 3, 4 - 2 ** 40, sum, sum]);
  });
}

export function inputs(driver) {
  const drive = useDriver(driver);
  const driveStencil = useStencilDriver(driver);

  test.each([
    ['one bank', {}],
    ['several banks', { bufferBytes: 700 }],
  ])('side arrays and tables are read in %s', async (_, limits) => {
    const shape = [7, 9];
    const side = (type, sideShape, scales, low, high) => ({
      type,
      shape: sideShape,
      scales,
      low,
      high,
      wraps: [false, false],
    });
    const sides = [
      side('u8', [1, 9], [0, 1], [0, 0], [0, 0]),
      side('i32', [4, 5], [0.5, 0.5], [0, 0], [1, 0]),
      side('i32', [14, 18], [2, 2], [0, 0], [1, 1]),
    ];
    const tables = [
      { type: 'i32', values: shape.flatMap((size) => Array.from({ length: size }, (_, n) => n * n)) },
    ];
    const nodes = [
      { op: 'index', type: 'int', axis: 1 },
      { op: 'side', type: 'int', side: 0, offset: [0, 0] },
      { op: 'side', type: 'int', side: 1, offset: [1, 0] },
      { op: 'side', type: 'int', side: 2, offset: [1, 1] },
      { op: 'table', type: 'int', table: 0, args: [0] },
    ];
    const stores = [1, 2, 3, 4].map((node, slot) => ({ slot, node }));
    const { fields } = await drive({
      program: programOf(shape, ['i32', 'i32', 'i32', 'i32'], { nodes, stores }, { sides, tables }),
      fields: stores.map(() => new Int32Array(63)),
      // Each entry holds its own number, from 1.
      sides: sides.map(({ type, shape }) =>
        arrayTypes[type].from({ length: shape[0] * shape[1] }, (_, n) => n + 1),
      ),
      ...{ steps: 1, limits, plan: { tiles: [2, 1] }, kernel: { workgroup: [4, 2], march: 2, columns: 2 } },
    });
    const everyCell = (valueAt) =>
      Array.from({ length: 63 }, (_, cell) => valueAt(Math.floor(cell / 9), cell % 9));
    expect(fields.map((field) => [...field])).toEqual([
      everyCell((_, x) => x + 1),
      everyCell((y, x) => Math.floor((y + 1) / 2) * 5 + Math.floor(x / 2) + 1),
      everyCell((y, x) => (2 * y + 1) * 18 + 2 * x + 2),
      everyCell((_, x) => tables[0].values[x]),
    ]);
  });

  test('a function of the step is computed once for all cells, with the bits that each would get', async () => {
    const made = (rows) =>
      stencil(filled({ shape: [rows, 64], fields: { u: 'f32' }, boundary: 'edge' }), {
        params: { w: 0.3 },
      }).apply(({ u }, { w }, at) => ({ u: u(0, 0) + Math.sin(at.step * w + 1) }));
    const kernel = { workgroup: [64], march: 4 };
    const [large, small] = [await driveStencil(made(64), 2, { kernel }), await driveStencil(made(1), 2)];
    expect(large.sources.join()).toContain('shareValues');
    expect(small.sources.join()).not.toContain('shareValues');
    expectMatchesOracle(small, oracle(made(1), 2), 1e-6);
    expect(large.fields.u.slice(0, 64)).toEqual(small.fields.u);
  });

  test('hundreds of params reach a kernel', async () => {
    const params = Object.fromEntries(Array.from({ length: 300 }, (_, n) => [`p${n}`, n]));
    const sum = Object.keys(params).map((name) => `p.${name}`);
    const made = stencil(
      filled({ shape: [3], fields: { u: 'f32' }, boundary: 'edge' }, () => 1),
      { params },
    ).apply(
      new Function(`return ({ u }, p) => ({ u: [${sum}].reduce((total, term) => total + term, u(0)) })`)(),
    );
    expect([...(await driveStencil(made, 2)).fields.u]).toEqual(Array(3).fill(1 + 299 * 300));
  });

  test('derived fields and temporaries go through shared steps', async () => {
    const made = stencil(
      filled({ shape: [14, 20], fields: { u: 'f32', angle: 'f32' }, boundary: 'periodic' }),
    ).apply(({ u, angle }) => {
      const flux = (y, x) => Math.cos(angle(y, x)) * Math.tanh(u(y + 1, x) - u(y, x - 1));
      return { u: u(0, 0) + 0.1 * (flux(1, 0) - flux(-1, 0) + flux(0, 1) - flux(0, -1)) };
    });
    const { fields, sequences } = compile(made);
    expect([fields.some(({ derived }) => derived), sequences.step.length]).toEqual([true, 2]);
    const job = { plan: { haloDepth: 2 }, kernel: { workgroup: [8, 2], march: 4 } };
    const singly = await driveStencil(made, 4, job);
    const shared = await driveStencil(made, 4, { ...job, kernel: { ...job.kernel, sharedSteps: 2 } });
    expectMatchesOracle(singly, oracle(made, 4), 1e-5);
    expect(shared.fields).toEqual(singly.fields);
    expect(shared.calls.dispatches).toBeLessThan(singly.calls.dispatches);
  });
}

export function loops(driver) {
  const driveStencil = useStencilDriver(driver);

  test('a large loop stays a loop', async () => {
    const made = stencil(
      filled({ shape: [270], fields: { u: 'i32' }, boundary: 'symmetric' }, (cell) => cell % 23),
    ).apply(({ u }) => {
      let sum = 0;
      for (let x = -128; x <= 128; x++) sum += u(x);
      return { u: sum };
    });
    expect(compile(made).passes.some(({ rolled }) => rolled)).toBe(true);
    const result = await driveStencil(made, 1, { kernel: { workgroup: [8], march: 2 } });
    expectMatchesOracle(result, oracle(made, 1));
    expect(result.sources.join().split('\n').length).toBeLessThan(1000);
  });
}

export function branches(driver) {
  const driveStencil = useStencilDriver(driver);

  test('skip the arm of a test that a cell does not take, with the same answer', async () => {
    const made = stencil(filled({ shape: [9, 20], fields: { u: 'f32', w: 'f32' }, boundary: 'edge' })).apply(
      ({ u, w }, _, at) => {
        const [y, x] = at.index;
        const layer = y < 2 ? Math.exp(u(0, 1)) : Math.tanh(w(1, 0));
        return {
          u: x < 5 || x > 16 ? Math.sin(u(-1, 0)) * layer : 0.5 * u(0, -1),
          w: y >= 3 ? w(0, 0) + 0.25 : Math.cos(w(0, 1) + u(0, 0)),
        };
      },
    );
    const result = await driveStencil(made, 2, { kernel: { workgroup: [8, 2], march: 2 } });
    expectMatchesOracle(result, oracle(made, 2), 1e-5);
    const calls = result.sources.join('\n').match(/^.*v\d+ = math(Exp|Tanh|Sin|Cos)\(/gm);
    // What is under a branch is assigned there, and not declared.
    expect(calls.length).toBeGreaterThanOrEqual(4);
    expect(calls.filter((line) => /\b(let|const) /.test(line))).toEqual([]);
  });
}
