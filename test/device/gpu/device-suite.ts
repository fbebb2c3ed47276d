/** What every GPU device must do, whatever its interface. */
import fc from 'fast-check';
import { stencil, volume } from 'halocline';
import { axisOrder } from '../../../src/plan/axis-order.js';
import { fusionOf, workgroupBytes } from '../../../src/codegen/gpu/fusion.js';
import { patchOf } from '../../../src/codegen/gpu/grid.js';
import { compile } from '../../../src/stencil/compile.js';
import { oracle } from '../../support/oracle.js';
import { propertySettings } from '../../support/random-plan.js';
import { buildStencil, expectMatchesOracle, randomCases } from '../../support/random-stencil.js';
import { drivers, useStencilDriver } from './driver.js';

export function filled(spec, valueAt = (cell) => Math.sin(cell * 0.7)) {
  const made = volume(spec);
  Object.values(made.fields).forEach(({ data }, field) =>
    data.set(Array.from(data, (_, cell) => valueAt(cell + 13 * field))),
  );
  return made;
}

export const heat = (shape, boundary = 'edge') =>
  stencil(filled({ shape, fields: { u: 'f32' }, boundary })).apply(({ u }) => ({
    u: u(0, 0) + 0.2 * (u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1) - 4 * u(0, 0)),
  }));

/** `share` scales the number of cases. */
export function randomStencils(driver, share = 1) {
  const drive = useStencilDriver(driver);
  const { f64 } = drivers[driver];
  const small = fc.integer({ min: 1, max: 3 });
  const settings = fc.noBias(
    fc.record({
      workgroup: fc.tuple(fc.constantFrom(2, 3, 8), small, small),
      march: fc.constantFrom(1, 2, 5),
      columns: fc.constantFrom(1, 1, 2, 3),
      padded: fc.boolean(),
      tiles: fc.array(fc.constantFrom(1, 1, 2, 3), { minLength: 4, maxLength: 4 }),
      haloDepth: small,
      schedule: fc.constantFrom('bulk', 'split', 'overlap'),
    }),
  );

  const casesWith = (options = {}) => randomCases({ f64, ...options });

  function check(cases, numRuns, adjust) {
    const property = fc.asyncProperty(cases, fc.noShrink(settings), async (testCase, chosen) => {
      const { shape, steps } = testCase;
      const made = buildStencil(testCase);
      const kernel = {
        workgroup: chosen.workgroup.slice(0, shape.length),
        march: chosen.march,
        columns: shape.length > 1 ? chosen.columns : 1,
        padded: chosen.padded,
      };
      const plan = {
        ...chosen,
        tiles: shape.map((size, axis) => Math.min(size, axis < 2 ? chosen.tiles[axis] : 1)),
      };
      expectMatchesOracle(
        await drive(made, steps, adjust({ kernel, plan }, compile(made))),
        oracle(made, steps),
      );
    });
    return fc.assert(property, propertySettings(Math.ceil(share * numRuns)));
  }

  test(
    'with any workgroup, march, tiling, depth and schedule',
    () => check(casesWith(), 7, (job) => job),
    3_600_000,
  );

  test(
    'with few bindings, small buffers, small dispatches and small transfers',
    () =>
      check(casesWith({ maxReach: 1, maxSteps: 3 }), 5, (job, { slots, shape }) => ({
        ...job,
        limits: {
          bindings: 3,
          bufferBytes: (slots.includes('f64') ? 8 : 4) * slots.length * [0, 12, 64, 216, 625][shape.length],
          groups: 3,
          transferBytes: 72,
        },
      })),
    3_600_000,
  );

  test('with steps shared in workgroup memory', () => {
    // Only a volume that is wide beside its margins has deep workgroups.
    const cases = casesWith({ points: false, maxReach: 1, maxSteps: 9 }).map((each) =>
      each.shape.length > 2 ? each : { ...each, shape: each.shape.map((size) => size + 30) },
    );
    return check(cases, 6, ({ kernel, plan }, program) => {
      const shared = { ...kernel, sharedSteps: plan.haloDepth === 3 ? 3 : 2 };
      const fusion = fusionOf(program, shared.sharedSteps);
      fc.pre(
        fusion && workgroupBytes(program, fusion, patchOf(shared, axisOrder(program.shape))) <= 32 * 1024,
      );
      return { kernel: shared, plan: { ...plan, haloDepth: 5 } };
    });
  }, 3_600_000);
}

export function sharedSteps(driver) {
  const drive = useStencilDriver(driver);
  // Rounding differs from cell to cell here, and the tiles are large enough to have deep workgroups.
  const wave = (boundary) =>
    stencil(filled({ shape: [61, 75], fields: { u: 'f32', old: 'f32', c: 'f32', dose: 'f32' }, boundary }), {
      params: { dt: 0.11 },
    })
      .apply(({ u, old, c }, { dt }) => ({
        u: 2 * u(0, 0) - old(0, 0) + dt * c(0, 1) * (u(-2, 0) + u(1, 0) + u(0, -1) + u(0, 1) - 4 * u(0, 0)),
        old: u(0, 0),
      }))
      .apply(({ u, dose }, _, at) => ({ dose: dose(0, -1) / 3 + u(1, 1) * at.step }));
  const kernel = { workgroup: [8, 2], march: 3 };

  test.each([
    ['heat', heat([61, 75], 'reflect'), 3, { haloDepth: 8 }],
    ['heat', heat([61, 75], 'periodic'), 2, { tiles: [2, 1], haloDepth: 4, schedule: 'overlap' }],
    ['heat', heat([61, 75], 'frozen'), 2, { tiles: [1, 2], haloDepth: 4, schedule: 'split' }],
    [
      'a wave of two stages',
      wave(['periodic', { fixed: 1 }]),
      2,
      { tiles: [1, 2], haloDepth: 4, schedule: 'overlap' },
    ],
  ])('give the same bits in fewer dispatches for %s, %#', async (_, made, sharedSteps, plan) => {
    const singly = await drive(made, 8, { plan, kernel });
    const shared = await drive(made, 8, { plan, kernel: { ...kernel, sharedSteps } });
    expectMatchesOracle(singly, oracle(made, 8), 1e-4);
    expect(shared.fields).toEqual(singly.fields);
    expect(shared.calls.dispatches).toBeLessThan(singly.calls.dispatches);
  });

  test('run singly when the stencil has a source', async () => {
    const made = heat([20, 20]).source('u', [5, 5], [1, 2, 3, 4]);
    const result = await drive(made, 4, { plan: { haloDepth: 4 }, kernel: { sharedSteps: 2 } });
    expectMatchesOracle(result, oracle(made, 4), 1e-6);
    expect(result.sources.join()).not.toContain('twin');
  });
}

export function limits(driver) {
  const drive = useStencilDriver(driver);

  test('40 fields run in one stage', async () => {
    const names = Array.from({ length: 40 }, (_, n) => `f${n}`);
    const types = Object.fromEntries(names.map((name, n) => [name, ['f32', 'i32', 'u8'][n % 3]]));
    const writes = names.map((name, n) => `${name}: f.${names[(n + 1) % 40]}(${(n % 3) - 1}, 1) + ${n}`);
    const made = stencil(
      filled({ shape: [6, 9], fields: types, boundary: 'periodic' }, (cell) => cell % 17),
    ).apply(new Function(`return (f) => ({ ${writes} })`)());
    expectMatchesOracle(await drive(made, 3), oracle(made, 3));
  });

  test('a field larger than a buffer, with more cells than a dispatch, gives the same bits', async () => {
    const made = heat([40, 300], 'periodic');
    const limits = { bufferBytes: 12_000, groups: 2, transferBytes: 4096 };
    const [whole, cut] = [await drive(made, 4), await drive(made, 4, { limits })];
    expect(cut.fields).toEqual(whole.fields);
    expect(cut.calls.mostGroups).toBe(2);
    expect(cut.calls.largestBinding).toBeLessThanOrEqual(12_000);
  });

  test('a reach that no buffer can hold is refused', () =>
    expect(drive(heat([9, 9]), 1, { limits: { bufferBytes: 32 } })).rejects.toThrow(/reads 3×3 cells.*32 B/));

  test.each([[[70, 60, 3]], [[3, 60, 70]]])('the flat volume %j is right', async (shape) => {
    const made = stencil(
      filled({ shape, fields: { u: 'u8' }, boundary: 'periodic' }, (cell) => cell * 7),
    ).apply(({ u }) => ({
      u: u(1, 0, 0) + 2 * u(0, -1, 0) + 3 * u(0, 0, 1) + u(-1, 0, 0),
    }));
    expectMatchesOracle(await drive(made, 2, { kernel: { march: 4 } }), oracle(made, 2));
  });

  test('amounts and records span several pages', async () => {
    const made = heat([6, 6], 'periodic')
      .source('u', [0, 5.5], (step) => step + 1)
      .receiver('r', 'u', [
        [1, 1],
        [5, 0],
      ]);
    expectMatchesOracle(
      await drive(made, 9, { limits: { transferBytes: 128 }, plan: { haloDepth: 7 } }),
      oracle(made, 9),
      1e-6,
    );
  });
}

export function reductions(driver) {
  const drive = useStencilDriver(driver);
  const reduced = async (type, data, job) => {
    const made = stencil(
      filled({ shape: [data.length], fields: { u: type }, boundary: 'edge' }, (cell) => data[cell]),
    )
      .apply(({ u }) => ({ u: u(0) }))
      .reduce('sum', 'sum', ({ u }) => u(0))
      .reduce('min', 'min', ({ u }) => u(0))
      .reduce('max', 'max', ({ u }) => u(0));
    return (await drive(made, 0, job)).values;
  };
  const repeat = (value, count) => Array(count).fill(value);

  test.each([
    [
      '2^24 and a thousand ones',
      'f32',
      [2 ** 24, ...repeat(1, 1000)],
      { sum: 2 ** 24 + 1000, min: 1, max: 2 ** 24 },
    ],
    [
      'a sum too large for f32',
      'f32',
      repeat(2 ** 127, 300),
      { sum: 300 * 2 ** 127, min: 2 ** 127, max: 2 ** 127 },
    ],
    ['NaN', 'f32', [...repeat(1, 500), NaN, -Infinity], { sum: NaN, min: NaN, max: NaN }],
    ['infinity and zeros', 'f32', [0, -0, Infinity], { sum: Infinity, min: -0, max: Infinity }],
    [
      'large ints',
      'i32',
      [...repeat(1 - 2 ** 31, 999), -(2 ** 31)],
      { sum: 999 - 1000 * 2 ** 31, min: -(2 ** 31), max: 1 - 2 ** 31 },
    ],
  ])('are exact for %s', async (_, type, data, expected) => {
    expect(
      await reduced(type, data, { kernel: { workgroup: [6], march: 32 }, limits: { groups: 4 } }),
    ).toEqual(expected);
  });
}

export function submissions(driver) {
  const drive = useStencilDriver(driver);

  test('hold many steps, and a long run makes nothing new', async () => {
    const { history } = await drive(heat([4, 4]), 10_000, {
      bursts: 10,
      plan: { haloDepth: 100 },
      kernel: { workgroup: [4, 4] },
    });
    const [early, late] = [history[2], history.at(-1)];
    expect(late.dispatches).toBeGreaterThanOrEqual(100_000);
    expect(late.submissions).toBeLessThan(1000);
    expect(late.mostInFlight).toBeLessThanOrEqual(5);
    expect(late.created).toBe(early.created);
    expect(late.residentBytes - early.residentBytes).toBeLessThan(24 * 2 ** 20);
  });

  test('are cut short when their work is large', async () => {
    const made = heat([64, 64]);
    const job = { plan: { haloDepth: 4 }, kernel: { workgroup: [8, 8] } };
    const [usual, cautious] = [
      await drive(made, 4, job),
      await drive(made, 4, { ...job, limits: { work: 50_000 } }),
    ];
    expect(cautious.calls.submissions).toBeGreaterThan(usual.calls.submissions + 4 * 4);
    expect(cautious.fields).toEqual(usual.fields);
  });
}

export function padding(driver) {
  const drive = useStencilDriver(driver);
  const ZERO = { fixed: 0 };
  // `v` reads corners, and has a zero of its own that is chosen within the volume.
  const make = (boundary) =>
    stencil(filled({ shape: [13, 18], fields: { u: 'f32', v: 'f32' }, boundary })).apply(
      ({ u, v }, _, at) => ({
        u: 0.25 * (u(-2, 0) + u(1, 0) + u(0, -1) + u(0, 2)) + v(0, 0),
        v: 0.5 * (v(-1, -2) - v(2, 1)) + (at.index[1] >= 3 ? u(0, -1) : 0),
      }),
    );

  test.each([
    ['zeros all round', ZERO, {}, {}],
    ['tiles', ZERO, { tiles: [2, 3], haloDepth: 2, schedule: 'overlap' }, {}],
    ['banks and one pool', ZERO, {}, { bindings: 3, bufferBytes: 2400 }],
    ['other rules beside them', ['periodic', { low: ZERO, high: { fixed: 1 } }], { tiles: [1, 2] }, {}],
  ])('gives the same bits with %s', async (_, boundary, plan, limits) => {
    const [plain, padded] = [
      await drive(make(boundary), 5, { plan, limits }),
      await drive(make(boundary), 5, { plan, limits, kernel: { march: 2, padded: true } }),
    ];
    expectMatchesOracle(padded, oracle(make(boundary), 5), 1e-5);
    expect(padded.fields).toEqual(plain.fields);
  });
}
