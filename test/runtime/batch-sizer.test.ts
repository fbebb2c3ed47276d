import * as halocline from 'halocline';
import { BatchSizer } from '../../src/runtime/adapt/batch-sizer.js';
import { compile } from '../../src/stencil/compile.js';
import { implicitOn } from './solvers/samples.js';

const { stencil, volume } = halocline;
const cube = volume({ shape: [512, 512, 512], fields: { u: 'f32' }, boundary: 'edge' });
const shifting = stencil(cube).apply(({ u }) => ({ u: u(1, 0, 0) }));

/** The steps of the first burst at depth 64, and of one after 20 steps have taken a second. */
function burstsOf(subject, placement) {
  const sizer = new BatchSizer(compile(subject), { schedule: 'bulk', placement });
  const first = sizer.stepsFor(64);
  sizer.note(20, 1);
  return [first, sizer.stepsFor(64)];
}

test('a slow run comes back to the caller sooner than a round, unless its tiles would swap more for that', () => {
  expect(burstsOf(shifting, [0, 1])).toEqual([64, 64]);
  expect(burstsOf(shifting, [0])).toEqual([8, 20]);
  expect(burstsOf(implicitOn(halocline), [0, 1])).toEqual([1, 16]);
});

test('a burst takes the few steps that would be left after it', () => {
  const sizer = new BatchSizer(compile(shifting), { schedule: 'overlap', placement: [0, 1] });
  sizer.note(40, 1);
  expect([44, 60, 61].map((left) => sizer.stepsFor(4, left))).toEqual([44, 60, 40]);
});
