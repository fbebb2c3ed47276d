/** The optimised forms on real devices. Every operation here is one that all of them round as JavaScript does. */
import { run, start } from 'halocline';
import { compile } from '../../src/stencil/compile.js';
import { oracle } from '../support/oracle.js';
import { expectMatchesOracle } from '../support/random-stencil.js';
import { on } from './inspect.js';

const BOUNDARY = [{ low: { fixed: 0.5 }, high: 'reflect' }, 'periodic'];

function steepened() {
  const constants = {
    gains: Array.from({ length: 251 }, (_, i) => 1 - i / 1024),
    roots(x) {
      for (let i = 0; i < 9; i++) x = Math.sqrt(x * x + 1) / (2 + x * x);
      return x;
    },
  };
  return on([14, 19], { u: 'f64', k: 'f64', m: 'u8' }, BOUNDARY, { params: { scale: 2 }, constants })
    .apply(({ u, k, m }, { gains, roots, scale }) => {
      const flux = (i, j) => roots(scale * k(i, j)) * roots(u(i + 1, j) - u(i, j - 1));
      return { u: gains[m(0, 0)] * u(0, 0) + flux(1, 0) - flux(-1, 0) + flux(0, 1) - flux(0, -1) };
    })
    .reduce('peak', 'max', ({ u }) => u(0, 0));
}

test.each([
  { devices: ['cpu:native'] },
  { devices: ['cpu:wasm', 'cpu:native'], tiles: [2, 2], haloDepth: 2, schedule: 'overlap' },
])('temporaries, derived fields and tables under %j', async (plan) => {
  const made = steepened();
  const { sequences, tables } = compile(made);
  expect([sequences.derive.length, sequences.step.length, tables.length]).toEqual([1, 2, 1]);
  const expected = oracle(made, 5);
  const { values } = await run(made, { steps: 5, plan });
  expectMatchesOracle({ fields: made.volume.fields, values }, expected);
});

test('derived fields follow a change of a param and of a field', async () => {
  const plan = { devices: ['cpu:wasm'], tiles: [2, 1] };
  const mirror = steepened();
  const advance = (steps, scale) => {
    mirror.volume.fields.u.data.set(oracle(mirror, steps, { params: { scale } }).fields.u);
    return mirror.volume.fields.u.data;
  };
  const session = await start(steepened(), { plan });
  try {
    await session.step(1);
    advance(1, 2);
    await session.setParams({ scale: 3 });
    await session.step(2);
    expect([...(await session.read('u')).data]).toEqual([...advance(2, 3)]);

    await session.write('k', mirror.volume.fields.k.data.reverse());
    await session.step(1);
    expect([...(await session.read('u')).data]).toEqual([...advance(1, 3)]);
  } finally {
    await session.close();
  }
});

describe.each(['cpu:native', 'cpu:wasm', 'soft-gpu'])('loops on %s', (device) => {
  const check = async (made) => {
    expect(compile(made).passes[0].rolled).toBeDefined();
    const expected = oracle(made, 1);
    await run(made, { steps: 1, plan: { devices: [device], tiles: [2, 1] } });
    expectMatchesOracle({ fields: made.volume.fields }, expected);
  };

  test('a weighted window', () =>
    check(
      on([22, 53], { a: 'f32', out: 'f32' }, ['reflect', { low: 'antisymmetric', high: { fixed: 1 } }]).apply(
        ({ a }) => {
          let out = 0;
          for (let i = -8; i <= 8; i++) for (let j = -8; j <= 8; j++) out += a(i, j) * (i + 2 * j + 30);
          return { out };
        },
      ),
    ));

  test('the median of a local histogram', () =>
    check(
      on([6, 37], { a: 'u8', out: 'u8' }, 'symmetric').apply(({ a }) => {
        const counts = Array(256).fill(0);
        for (const i of [-1, 0, 1]) for (const j of [-1, 0, 1]) counts[a(i, j)]++;
        let below = 0;
        return { out: counts.findIndex((count) => (below += count) > 4) };
      }),
    ));
});
