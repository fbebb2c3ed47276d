import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import ndarray from 'ndarray';
import { run, save, stencil, volume } from 'halocline';
import { scratchFolder } from '../../io/scratch.js';
import { ripples } from '../undisturbed.js';

const scratch = scratchFolder();
const plan = { devices: 'cpu:wasm' };
let count = 0;

/** Each step adds k and the signal, so after n steps u is its start + n k + the signal's sum. */
function counter({ start = 1, k = 2, signal = (step) => step } = {}) {
  const line = volume({ shape: [3], fields: { u: 'f32', k: 'f32' }, boundary: 'edge' });
  line.fields.u.data.fill(start);
  line.fields.k.data.fill(k);
  return stencil(line)
    .apply(({ u, k }) => ({ u: u(0) + k(0) }))
    .source('u', [1], signal);
}

async function resumed(subject, options = {}) {
  const checkpoint = { dir: scratch(`run-${count++}`), every: 2, resume: true };
  await run(counter(), { steps: 5, plan, checkpoint, onWarning() {} });
  await run(subject, { steps: 8, plan, checkpoint, ...options });
  return subject.volume.fields.u.get(1);
}

test.each([
  ['a signal', { signal: (step) => 5 * step }, /a source's signal over the steps up to 5 has changed/],
  ['one amount', { signal: [0, 1, 2, 3, 4.5, 5, 6, 7] }, /a source's signal/],
  ['the first cells', { start: 3 }, /other cells in the field 'u'/],
  ['a coefficient', { k: 3 }, /other cells in the field 'k'/],
])('a resume is refused when %s would have changed the steps done', async (_, changes, message) => {
  await expect(resumed(counter(changes))).rejects.toThrow(message);
});

test('and when a file would have', async () => {
  await save(ndarray(Float32Array.of(2, 2, 3), [3]), scratch('k.npy'));
  await expect(resumed(counter(), { inputs: { k: scratch('k.npy') } })).rejects.toThrow(/the field 'k'/);
});

test.each([
  ['the same amounts as a list', { signal: [0, 1, 2, 3, 4, 5, 6, 7] }, 1 + 16 + 28],
  ['a signal that changes only later', { signal: (step) => (step < 5 ? step : 0) }, 1 + 16 + 10],
  ['fields left as zeros', { start: 0, k: 0 }, 1 + 16 + 28],
])('a resume goes ahead with %s', async (_, changes, expected) => {
  expect(await resumed(counter(changes))).toBe(expected);
});

test("a solver's scalar comes back, and must start as it did", async () => {
  const clock = (start) => {
    const line = volume({ shape: [2], fields: { u: 'f32', t: { type: 'f32', axes: [] } }, boundary: 'edge' });
    line.fields.t.data.fill(start);
    return stencil(line)
      .reduceInto('t', 'sum', ({ t }) => t())
      .apply(({ u, t }) => ({ u: u(0) + t() }));
  };
  const options = { plan, checkpoint: { dir: scratch('scalar'), resume: true }, onWarning() {} };
  await run(clock(1), { steps: 2, ...options });
  await expect(run(clock(3), { steps: 4, ...options })).rejects.toThrow(/other cells in the field 't'/);
  const again = clock(1);
  await run(again, { steps: 4, ...options });
  expect(again.volume.fields.u.get(0)).toBe(2 + 4 + 8 + 16);
});

test('the record lasts through several resumes', async () => {
  const options = { plan, checkpoint: { dir: scratch('twice'), resume: true }, onWarning() {} };
  await run(counter(), { steps: 2, ...options });
  await run(counter({ start: 0 }), { steps: 4, ...options });
  await expect(run(counter({ start: 7 }), { steps: 6, ...options })).rejects.toThrow(/field 'u'/);
  await expect(run(counter({ signal: [9, 1, 2, 3] }), { steps: 6, ...options })).rejects.toThrow(/signal/);
  expect(await run(counter(), { steps: 6, ...options })).toMatchObject({ resumedFrom: 4 });
});

test('a checkpoint without the record is held to its constant fields, and warns of its signals', async () => {
  const dir = scratch('released');
  fs.cpSync(fileURLToPath(new URL('fixtures/version-1', import.meta.url)), dir, { recursive: true });
  const warnings = [];
  const options = {
    steps: 13,
    plan,
    checkpoint: { dir, resume: true },
    onWarning: (text) => warnings.push(text),
  };
  const other = ripples();
  other.volume.fields.c.set(3, 3, 0.01);
  await expect(run(other, options)).rejects.toThrow(/field 'c'/);
  await run(ripples(), options);
  expect(warnings).toEqual([expect.stringMatching(/no record of its sources' signals/)]);
});
