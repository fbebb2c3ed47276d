// PoCL takes seconds to compile each stencil, so the device's own paths are tried on Oclgrind, which also checks them.
import { doublePrecision, singlePrecision } from '../gpu/arithmetic-suite.js';
import * as suite from '../gpu/device-suite.js';
import { describeOn } from '../gpu/driver.js';
import { branches, inputs, loops } from '../gpu/features-suite.js';
import { randomRuns, sameBitsUnderEveryPlan } from '../gpu/run-suite.js';

const POCL = 'soft-gpu:opencl';

describeOn('Oclgrind', 'random stencils match the oracle', () => suite.randomStencils('Oclgrind', 0.4));
describeOn('Oclgrind', 'padding', () => suite.padding('Oclgrind'));
describeOn('Oclgrind', 'limits', () => suite.limits('Oclgrind'));
describeOn('Oclgrind', 'reductions', () => suite.reductions('Oclgrind'));
describeOn('Oclgrind', 'inputs besides fields', () => inputs('Oclgrind'));
describeOn('Oclgrind', 'loops', () => loops('Oclgrind'));
describeOn('Oclgrind', 'branches', () => branches('Oclgrind'));

describeOn('PoCL', 'f32 arithmetic', () => singlePrecision('PoCL'));
describeOn('PoCL', 'f64 arithmetic', () => doublePrecision('PoCL'));
describeOn('PoCL', 'submissions', () => suite.submissions('PoCL'));

describeOn('PoCL', 'runs', () => {
  test.each([
    ['alone', [POCL], { maxReach: 2 }],
    ['on two devices', [POCL, POCL], { maxReach: 1, axes: 2 }],
    ['beside the CPU and WebGPU', [POCL, 'cpu:wasm', 'soft-gpu'], { f64: false, maxReach: 1, axes: 3 }],
  ])(
    'of random stencils and plans match the oracle %s',
    (_, devices, options) => randomRuns([devices], 2, options),
    3_600_000,
  );

  test('give the same bits in every variant and tiling, where every operation rounds', () =>
    sameBitsUnderEveryPlan(POCL));
});
