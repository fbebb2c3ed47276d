import fs from 'node:fs';
import ndarray from 'ndarray';
import { load, run, stencil, volume } from 'halocline';
import { scratchFolder } from '../io/scratch.js';

const scratch = scratchFolder();
const plan = { devices: 'cpu:wasm' };

/** After n steps, a cell holds n times its index on axis 0. */
const ramp = (shape) =>
  stencil(volume({ shape, fields: { u: 'f32', idle: 'u8' }, boundary: 'edge' })).apply(({ u }, _, at) => ({
    u: u(...at.index.map(() => 0)) + at.index[0],
  }));
const contentsOf = (folder) =>
  fs
    .readdirSync(folder)
    .sort()
    .map((name) => [name, fs.readFileSync(`${folder}/${name}`, 'base64')]);

test('a .pvd path gets every multiple and the last step, of the fields that steps write', async () => {
  await run(ramp([3]), { steps: 10, plan, snapshots: { every: 4, path: scratch('vtk/a.pvd') } });
  expect(fs.readFileSync(scratch('vtk/a.pvd'), 'utf8').match(/(?<=timestep=")\d+/g)).toEqual([
    '4',
    '8',
    '10',
  ]);
  const frame = fs.readFileSync(scratch('vtk/a_000008.vti'));
  expect(frame.includes(Buffer.from(Float32Array.of(0, 8, 16).buffer))).toBe(true);
  expect(frame.includes('idle')).toBe(false);
});

test('a .npy path gets a file for each field and step', async () => {
  await run(ramp([3]), {
    steps: 4,
    plan,
    snapshots: { every: 2, path: scratch('npy/a.npy'), fields: ['u'] },
  });
  const cells = ndarray(new Float32Array(3), [3]);
  await load(cells, scratch('npy/a_u_000002.npy'));
  expect([...cells.data]).toEqual([0, 2, 4]);
});

test.each([[[4, 5]], [[2, 3, 4]], [[2, 2, 3, 2]]])(
  'on %j, a run that is stopped, resumed and repeated leaves what an unbroken one does',
  async (shape) => {
    const [whole, broken] = ['whole', 'broken'].map((name) => ({
      every: 4,
      path: scratch(`${name}-${shape}`),
    }));
    await run(ramp(shape), { steps: 12, plan, snapshots: whole });
    expect(fs.readdirSync(whole.path)).toEqual(
      expect.arrayContaining(['u.gif', 'u_000004.png', 'u_000012.png']),
    );

    const stop = new AbortController();
    const checkpoint = { dir: scratch(`saved-${shape}`), resume: true };
    const options = { steps: 12, plan, snapshots: broken, checkpoint, onWarning() {} };
    await run(ramp(shape), {
      ...options,
      signal: stop.signal,
      pauses: [6],
      onPause: ({ step }) => step === 6 && stop.abort(),
    });
    for (const resumedFrom of [6, 12]) {
      expect(await run(ramp(shape), options)).toMatchObject({ resumedFrom });
      expect(contentsOf(broken.path)).toEqual(contentsOf(whole.path));
    }
  },
);

test('components go in VTK one by one, and a field of fewer axes goes beside them', async () => {
  const fields = { v: { type: 'f32', components: 2 }, slope: { type: 'f32', axes: [1] } };
  const box = volume({ shape: [2, 3], fields, boundary: 'edge' });
  box.fields.slope.data.set([1, 2, 3]);
  const flow = stencil(box).apply(({ v, slope }) => ({ v: [v[0](0, 0) + 1, v[1](0, 0) + slope(0)] }));
  await run(flow, {
    steps: 2,
    plan,
    snapshots: { every: 2, path: scratch('parts'), fields: ['v', 'slope'] },
  });
  const frame = fs.readFileSync(scratch('parts/series_000002.vti'));
  expect(frame.toString().match(/(?<=Name=").*?(?=")/g)).toEqual(['v[0]', 'v[1]']);
  expect(frame.includes(Buffer.from(Float32Array.of(2, 4, 6, 2, 4, 6).buffer))).toBe(true);
  expect(fs.readdirSync(scratch('parts'))).toEqual(
    expect.arrayContaining(['v.gif', 'slope.gif', 'series_slope_000002.npy']),
  );
});

test('a scalar has a file for each step, and no picture', async () => {
  const clock = volume({ shape: [2], fields: { u: 'f32', t: { type: 'f64', axes: [] } }, boundary: 'edge' });
  const ticking = stencil(clock).apply(({ t }) => ({ t: t() + 0.5 }));
  await run(ticking, { steps: 4, plan, snapshots: { every: 2, path: scratch('clock') } });
  const timeAt = (step) => fs.readFileSync(scratch(`clock/series_t_00000${step}.npy`)).readDoubleLE(128);
  expect([timeAt(2), timeAt(4)]).toEqual([1, 2]);
  expect(fs.readdirSync(scratch('clock')).filter((name) => /png|gif/.test(name))).toEqual([]);
});

test('onPause sees the fields at the start, at each pause and at the end', async () => {
  const seen = [];
  const onPause = async ({ reason, step, read }) => seen.push([reason, step, (await read('u')).get(2)]);
  await run(ramp([3]), { steps: 5, plan, pauses: [3, 1, 99], onPause });
  expect(seen).toEqual([
    ['start', 0, 0],
    ['pause', 1, 2],
    ['pause', 3, 6],
    ['end', 5, 10],
  ]);
});

test.each([
  [{ every: 0, path: 'a' }, /every is 0/],
  [{ every: 1 }, /path is undefined/],
  [{ every: 1, path: 'a', fields: ['v'] }, /Unknown field 'v'/],
  [{ every: 1, path: 'a.pvd' }, /VTK holds up to 3 axes/],
])('%j is refused before any step', async (snapshots, message) => {
  const subject = ramp([2, 2, 2, 2]);
  await expect(run(subject, { steps: 1, plan, snapshots })).rejects.toThrow(message);
  expect(subject.volume.step).toBe(0);
});
