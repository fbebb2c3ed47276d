import { stencil, volume } from 'halocline';
import { singlePrecision } from '../gpu/arithmetic-suite.js';
import * as suite from '../gpu/device-suite.js';
import { useStencilDriver } from '../gpu/driver.js';
import * as features from '../gpu/features-suite.js';
import { randomRuns, sameBitsUnderEveryPlan } from '../gpu/run-suite.js';

describe('random stencils match the oracle', () => suite.randomStencils('WebGPU'));
describe('padding', () => suite.padding('WebGPU'));
describe('shared steps', () => suite.sharedSteps('WebGPU'));
describe('limits', () => suite.limits('WebGPU'));
describe('reductions', () => suite.reductions('WebGPU'));
describe('submissions', () => suite.submissions('WebGPU'));

describe('arithmetic', () => singlePrecision('WebGPU'));
describe('exact sums', () => features.exactSums('WebGPU'));
describe('inputs besides fields', () => features.inputs('WebGPU'));
describe('branches', () => features.branches('WebGPU'));

describe('runs', () => {
  test(
    'of random stencils and plans match the oracle, on GPUs alone and beside a CPU',
    () => randomRuns([['soft-gpu'], ['soft-gpu', 'soft-gpu'], ['soft-gpu', 'cpu:wasm']], 5, { f64: false }),
    3_600_000,
  );

  test('give the same bits in every variant and tiling, where every operation rounds', () =>
    sameBitsUnderEveryPlan('soft-gpu'));
});

describe('failures', () => {
  const drive = useStencilDriver('WebGPU');

  test.each([
    ['loss', 'DeviceLostError', /'soft-gpu'.* was lost/],
    ['memory', 'DeviceLostError', /ran out of memory/],
    ['validation', 'Error', /WebGPU refused a command: Buffer usages/],
  ])('%s rejects with a %s', (fault, name, message) =>
    expect(drive(suite.heat([8, 8]), 3, { fault })).rejects.toMatchObject({
      name,
      message: expect.stringMatching(message),
    }),
  );

  test('f64 is refused', () => {
    const made = stencil(volume({ shape: [4], fields: { u: 'f64' }, boundary: 'edge' })).apply(({ u }) => ({
      u: u(1),
    }));
    return expect(drive(made, 1)).rejects.toMatchObject({
      name: 'HaloclineError',
      message: expect.stringMatching(/no f64.*'cpu'/),
    });
  });
});
