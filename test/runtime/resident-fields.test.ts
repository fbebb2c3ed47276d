import { load, run, save, start, stencil, volume } from 'halocline';
import { scratchFolder } from '../io/scratch.js';

const scratch = scratchFolder();
const plan = { devices: ['cpu:wasm'], tiles: [2, 1] };

const plate = () => volume({ shape: [2, 3], fields: { u: 'f32', k: 'f32' }, boundary: 'edge' });
const counter = (on = plate()) => stencil(on).apply(({ u }) => ({ u: u(0, 0) + 1 }));

async function cellsIn(path, shape) {
  const { u } = volume({ shape, fields: { u: 'f32' }, boundary: 'edge' }).fields;
  await load(u, path);
  return [...u.data];
}

describe('save writes the current cells', () => {
  test('of a field or a view in a session, after the calls made before it', async () => {
    const counting = counter();
    const row = counting.volume.fields.u.pick(1, null);
    const session = await start(counting, { plan });
    await session.step(2);
    await save(counting.volume.fields.u, scratch('field.npy'));
    void session.step(3);
    await save(row, scratch('row.npy'));
    await session.write('k', Array(6).fill(7));
    await save(counting.volume.fields.k, scratch('written.npy'));
    await session.step(1);
    await session.close();
    expect(await cellsIn(scratch('field.npy'), [2, 3])).toEqual(Array(6).fill(2));
    expect(await cellsIn(scratch('row.npy'), [3])).toEqual([5, 5, 5]);
    expect(await cellsIn(scratch('written.npy'), [2, 3])).toEqual(Array(6).fill(7));
    expect([counting.volume.step, counting.volume.fields.u.get(0, 0)]).toEqual([6, 6]);
  });

  test.each([true, false])('from onProgress, awaited: %s', async (awaited) => {
    const counting = counter();
    const saves = [];
    const onProgress = ({ step }) => {
      if (step % 4 === 0) saves.push(save(counting.volume.fields.u, scratch(`${awaited}-${step}.npy`)));
      return awaited && saves.at(-1);
    };
    await run(counting, { steps: 12, every: 4, onProgress, plan });
    await Promise.all(saves);
    for (const step of [4, 8, 12])
      expect(await cellsIn(scratch(`${awaited}-${step}.npy`), [2, 3])).toEqual(Array(6).fill(step));
  });
});

test("a second stencil's skipped init is a warning, once, and going on with the same one is none", async () => {
  const shared = plate();
  const first = () => counter(shared).init(() => ({ u: 10 }));
  const second = counter(shared).init(() => ({ k: 1 }));
  const warningsOf = async (subject) => {
    const warnings = [];
    await run(subject, { steps: 1, plan, onWarning: (message) => warnings.push(message) });
    return warnings;
  };
  expect(await warningsOf(first())).toEqual([]);
  expect(await warningsOf(first().reduce('peak', 'max', ({ u }) => u(0, 0)))).toEqual([]);
  expect(await warningsOf(counter(shared))).toEqual([]);
  expect(await warningsOf(second)).toEqual([
    expect.stringMatching(/init was skipped.*step 3.*volume\.step = 0/),
  ]);
  expect(await warningsOf(second)).toEqual([]);
  expect([shared.fields.u.get(0, 0), shared.fields.k.get(0, 0)]).toEqual([15, 0]);
  shared.step = 0;
  expect(await warningsOf(second)).toEqual([]);
  expect(shared.fields.k.get(0, 0)).toBe(1);
});
