import fc from 'fast-check';
import { run } from 'halocline';
import { findCompiler } from '../../src/device/native/toolchain.js';
import { oracle } from '../support/oracle.js';
import { propertySettings, randomPlans } from '../support/random-plan.js';
import { buildStencil, expectMatchesOracle, randomCases } from '../support/random-stencil.js';

const withCompiler = findCompiler() || process.env.CI ? test : test.skip;

/** Long enough for whole vectors, and for stacks of rows clear of every boundary. */
const stretched = (each) => ({
  ...each,
  shape: each.shape.map((size, axis) => size + (axis === each.shape.length - 1 ? 70 : axis === 0 ? 16 : 2)),
});

function agreesWithOracle(deviceLists, numRuns, stencils = randomCases()) {
  const cases = stencils.chain((each) => fc.tuple(fc.constant(each), randomPlans(each.shape, deviceLists)));
  const property = fc.asyncProperty(cases, async ([testCase, plan]) => {
    const stencil = buildStencil(testCase);
    const expected = oracle(stencil, testCase.steps);
    const result = await run(stencil, { steps: testCase.steps, plan });
    expectMatchesOracle({ ...result, fields: stencil.volume.fields }, expected);
    expect(stencil.volume.step).toBe(testCase.firstStep + testCase.steps);
  });
  return fc.assert(property, propertySettings(numRuns));
}

describe('the plan never changes the answer', () => {
  test(
    'on cpu:wasm',
    () => agreesWithOracle([['cpu:wasm'], ['cpu:wasm'], ['cpu:wasm', 'cpu:wasm']], 40),
    3_600_000,
  );
  withCompiler(
    'on cpu:native',
    () => agreesWithOracle([['cpu:native'], ['cpu:native', 'cpu:wasm']], 7),
    3_600_000,
  );
  const large = fc
    .constantFrom(2, 2, 3)
    .chain((axes) => randomCases({ axes, maxReach: 2, maxSteps: 4 }).map(stretched));
  test('on cpu:wasm, with long rows', () => agreesWithOracle([['cpu:wasm']], 6, large), 3_600_000);
  withCompiler(
    'on cpu:native, with long rows',
    () => agreesWithOracle([['cpu:native']], 2, large),
    3_600_000,
  );
});
