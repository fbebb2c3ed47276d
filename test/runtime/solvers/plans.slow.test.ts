import fc from 'fast-check';
import { run } from 'halocline';
import { findCompiler } from '../../../src/device/native/toolchain.js';
import { withDrivers } from '../../support/drivers.js';
import { oracle } from '../../support/oracle.js';
import { propertySettings, randomPlans } from '../../support/random-plan.js';
import { buildSolver, expectSolverMatchesOracle, randomSolvers } from '../../support/random-solver.js';

const withCompiler = findCompiler() || process.env.CI ? test : test.skip;

function agreesWithOracle(deviceLists, numRuns, options = {}) {
  const cases = randomSolvers(options).chain((each) =>
    fc.tuple(fc.constant(each), randomPlans(each.shape, deviceLists)),
  );
  const property = fc.asyncProperty(cases, async ([testCase, plan]) => {
    const solver = buildSolver(testCase);
    const expected = oracle(solver, testCase.steps);
    const { loops = [], ...result } = await run(solver, { steps: testCase.steps, plan, onWarning() {} });
    const iterations = Object.fromEntries(loops.map(({ name, iterations }) => [name, iterations]));
    expectSolverMatchesOracle({ ...result, fields: solver.volume.fields, iterations }, expected);
  });
  return fc.assert(property, propertySettings(numRuns));
}

describe("the plan never changes a solver's answer", () => {
  test(
    'on cpu:wasm',
    () => agreesWithOracle([['cpu:wasm'], ['cpu:wasm', 'cpu:wasm'], Array(3).fill('cpu:wasm')], 20),
    3_600_000,
  );
  withCompiler(
    'on cpu:native',
    () => agreesWithOracle([['cpu:native'], ['cpu:native', 'cpu:wasm']], 2),
    3_600_000,
  );
  test(
    'on WebGPU beside the CPU',
    () => agreesWithOracle([['soft-gpu', 'cpu:wasm']], 2, { f64: false }),
    3_600_000,
  );
});

withDrivers("the plan never changes a solver's answer on OpenCL", () => {
  const pocl = 'soft-gpu:opencl';
  test(
    'alone, in pairs and beside the CPU',
    () => agreesWithOracle([[pocl], [pocl, pocl], [pocl, 'cpu:wasm']], 1),
    3_600_000,
  );
});
