/** Whole runs through the library, for any GPU device. */
import fc from 'fast-check';
import { run, stencil, volume } from 'halocline';
import { oracle } from '../../support/oracle.js';
import { propertySettings, randomPlans } from '../../support/random-plan.js';
import { buildStencil, expectMatchesOracle, randomCases } from '../../support/random-stencil.js';

/** `deviceLists` are the plans' devices to choose from. */
export function randomRuns(deviceLists, numRuns, options) {
  const cases = randomCases(options).chain((each) =>
    fc.tuple(fc.constant(each), randomPlans(each.shape, deviceLists), fc.integer({ min: 1, max: 4 })),
  );
  const property = fc.asyncProperty(cases, async ([testCase, plan, march]) => {
    const made = buildStencil(testCase);
    const expected = oracle(made, testCase.steps);
    const result = await run(made, {
      steps: testCase.steps,
      plan: { ...plan, kernels: { ...plan.kernels, march } },
    });
    expectMatchesOracle({ ...result, fields: made.volume.fields }, expected);
  });
  return fc.assert(property, propertySettings(numRuns));
}

export async function sameBitsUnderEveryPlan(device) {
  const make = () => {
    const block = volume({
      shape: [9, 14, 50],
      fields: { u: 'f32' },
      boundary: ['extrapolate', 'periodic', { gradient: 0.3 }],
    });
    block.fields.u.data.forEach((_, cell, data) => (data[cell] = Math.sin(cell)));
    return stencil(block).apply(({ u }) => ({
      u:
        0.13 * u(-1, 0, 0) +
        0.13 * u(2, 0, 0) +
        u(0, 1, -1) / 7 +
        0.3 * u(0, -1, 1) * Math.exp(-u(0, 0, 0) * u(0, 0, 0)),
    }));
  };
  const fieldsAfter = async (plan) => {
    const made = make();
    await run(made, { steps: 6, plan: { devices: device, ...plan } });
    return { u: made.volume.fields.u.data };
  };
  const usual = await fieldsAfter({});
  expectMatchesOracle({ fields: usual }, oracle(make(), 6), 1e-5);
  for (const plan of [
    {
      kernels: { workgroup: [16, 2, 2], march: 4, columns: 2 },
      tiles: [2, 2, 2],
      haloDepth: 2,
      schedule: 'split',
    },
    { kernels: { sharedSteps: 2 }, haloDepth: 3 },
    { devices: [device, device], haloDepth: 3, schedule: 'overlap' },
  ]) {
    expect(await fieldsAfter(plan)).toEqual(usual);
  }
}
