import * as halocline from 'halocline';
import { scratchFolder } from '../../io/scratch.js';
import { implicitOn, outcomeOf } from './samples.js';

const { load, run, save, start, stencil, volume } = halocline;
const scratch = scratchFolder();
const ONE = { devices: ['cpu:wasm'], threads: 1 };
const THREE = { devices: Array(3).fill('cpu:wasm'), threads: 1, tiles: [3, 2] };

describe('conjugate gradients', () => {
  test('solves its problem, in the same iterations and to the same bits under every plan', async () => {
    const outcomes = [];
    for (const plan of [ONE, THREE, { ...THREE, tiles: [1, 5], schedule: 'overlap', transfers: 'serial' }]) {
      const implicit = implicitOn(halocline);
      outcomes.push(outcomeOf([implicit.volume], await run(implicit, { steps: 2, plan })));
      const { x, b } = implicit.volume.fields;
      const left = 4 * x.get(5, 5) - x.get(4, 5) - x.get(6, 5) - x.get(5, 4) - x.get(5, 6);
      expect(left).toBeCloseTo(b.get(5, 5) - 0.01 * x.get(5, 5), 3);
    }
    expect(outcomes.slice(1)).toEqual([outcomes[0], outcomes[0]]);
  });

  test('counts its iterations, and warns once when it reaches its limit', async () => {
    const [warnings, asked] = [[], []];
    const until = ({ left }) => asked.push(left) === 2;
    const { loops, records } = await run(implicitOn(halocline, { steps: 4, until }), {
      steps: 3,
      plan: THREE,
      onWarning: (message) => warnings.push(message),
    });
    expect(loops).toEqual([{ name: 'repeat 1', runs: 3, iterations: 2 + 4 + 4, unconverged: 2 }]);
    expect(asked).toHaveLength(10);
    expect(warnings).toEqual([expect.stringMatching(/step 2, repeat 1 reached its limit of 4 steps.*left/)]);
    expect(records.residual.shape).toEqual([3, 1]);
  });

  test.each([
    ['throws', () => Promise.reject(Object.assign(new Error('mine'), { code: 'ENOENT' })), /mine/],
    ['saves a field', (implicit) => save(implicit.volume.fields.x, scratch('x.npy')), /middle of a step/],
  ])('whose until %s fails, and leaves the volume at a whole step', async (_, act, message) => {
    const implicit = implicitOn(halocline, { until: () => act(implicit) });
    const before = [...implicit.volume.fields.b.data];
    await expect(run(implicit, { steps: 2, plan: THREE })).rejects.toThrow(message);
    expect([implicit.volume.step, [...implicit.volume.fields.b.data]]).toEqual([0, before]);
  });

  test.each(['read', 'close'])(
    "whose until calls the session's %s fails, and does not hang",
    async (call) => {
      const session = await start(implicitOn(halocline, { until: () => session[call]('x') }), { plan: ONE });
      await expect(session.step()).rejects.toThrow(/cannot use the session/);
      await session.close();
    },
  );

  test('that blows up names the loop and the iteration', async () => {
    const implicit = implicitOn(halocline);
    implicit.volume.fields.b.set(3, 3, NaN);
    await expect(run(implicit, { steps: 1, plan: ONE })).rejects.toThrow(
      /'left' is NaN at step 1, in iteration 1 of repeat 1/,
    );
  });
});

test('a session reads, writes, saves and loads scalars, profiles and components', async () => {
  const plate = volume({
    shape: [3, 4],
    fields: {
      gain: { type: 'f32', axes: [] },
      v: { type: 'f32', components: 2 },
      rows: { type: 'f32', axes: [0] },
      columns: { type: 'f32', axes: [1] },
    },
    boundary: 'periodic',
  });
  const summing = stencil(plate)
    .apply(({ v, gain, columns }) => ({ v: [v[1](0, 0), v[0](0, 0) + gain() * columns(1)] }))
    .reduceInto('rows', 'sum', ({ v }) => v[1](0, 0));
  const session = await start(summing, { plan: THREE });
  await session.write('gain', 2);
  await session.write('columns', [1, 2, 3, 4]);
  await session.write(
    'v',
    Array.from({ length: 24 }, (_, cell) => cell),
  );
  await session.step();
  expect([...(await session.read('rows')).data]).toEqual([6 + 20, 22 + 20, 38 + 20]);
  await session.save('v', scratch('v.npy'));
  await session.save('rows', scratch('rows.npy'));
  await session.write('gain', 0);
  await session.step();
  await session.load('v', scratch('v.npy'));
  await expect(session.write('rows', [1, 2])).rejects.toThrow(/'rows' takes 3 cells/);
  await session.close();
  const { v, rows, gain } = plate.fields;
  expect([v.get(0, 0, 0), v.get(1, 0, 0), v.get(1, 2, 3), gain.get()]).toEqual([12, 4, 11 + 2, 0]);
  expect([...rows.data]).toEqual([54, 70, 86]);
  await load(rows, scratch('rows.npy'));
  expect([...rows.data]).toEqual([26, 42, 58]);
});

test('sums along an axis lose no bit, however wide their terms and however many their entries', async () => {
  const terms = [2 ** 300, 1, 2 ** 150, 2 ** -150, -(2 ** 300), -1, -(2 ** 150)];
  const strip = volume({
    shape: [terms.length, 17_000],
    fields: { u: 'f64', total: { type: 'f64', axes: [1] } },
    boundary: 'edge',
  });
  const { u, total } = strip.fields;
  u.data.forEach((_, cell) => (u.data[cell] = terms[Math.floor(cell / 17_000)] * (cell % 17_000)));
  u.set(3, 7, Infinity);
  await run(
    stencil(strip).reduceInto('total', 'sum', ({ u }) => u(0, 0)),
    { steps: 1, plan: THREE },
  );
  expect([...total.data]).toEqual(
    Array.from({ length: 17_000 }, (_, column) => (column === 7 ? Infinity : column * 2 ** -150)),
  );
});

test("an until that throws after many quick answers ends a lone worker's run", async () => {
  let asked = 0;
  const until = () => ++asked === 300 && Promise.reject(new Error('mine'));
  const options = { steps: 1000, plan: ONE, onWarning() {} };
  const implicit = implicitOn(halocline, { steps: 3, until });
  await expect(run(implicit, options)).rejects.toThrow('mine');
  expect(asked).toBe(300);
});
