import fc from 'fast-check';
import { run } from 'halocline';
import { findCompiler } from '../../../src/device/native/toolchain.js';
import { setUp } from '../../../src/runtime/arguments/admission.js';
import { compile } from '../../../src/stencil/compile.js';
import { withDrivers } from '../../support/drivers.js';
import { oracle } from '../../support/oracle.js';
import { propertySettings, randomPlans } from '../../support/random-plan.js';
import { buildSolver, expectSolverMatchesOracle, randomSolvers } from '../../support/random-solver.js';

const withCompiler = findCompiler() || process.env.CI ? test : test.skip;

/** The plan with a cap on memory that makes its tiles take turns, if they can. */
async function streamed(plan, solver) {
  for (let memory = 2 ** 20; memory > 2 ** 8; memory = Math.floor(0.7 * memory)) {
    const setup = await setUp(compile(solver), { ...plan, memory }).catch(() => undefined);
    if (setup?.devices.some(({ streams }) => streams)) return { ...plan, memory };
  }
  return plan;
}

function agreesWithOracle(deviceLists, numRuns, { vary = (plan, _solver) => plan, ...options } = {}) {
  const cases = randomSolvers(options).chain((each) =>
    fc.tuple(fc.constant(each), randomPlans(each.shape, deviceLists)),
  );
  const property = fc.asyncProperty(cases, async ([testCase, drawn]) => {
    const solver = buildSolver(testCase);
    const plan = await vary(drawn, solver);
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
    () => agreesWithOracle([['cpu:wasm'], ['cpu:wasm', 'cpu:wasm'], Array(3).fill('cpu:wasm')], 12),
    3_600_000,
  );
  test(
    'on one tile',
    () => agreesWithOracle([['cpu:wasm']], 5, { vary: ({ devices }) => ({ devices }) }),
    3_600_000,
  );
  test(
    'streamed',
    () => agreesWithOracle([['cpu:wasm'], ['cpu:wasm', 'cpu:wasm']], 4, { vary: streamed }),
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
