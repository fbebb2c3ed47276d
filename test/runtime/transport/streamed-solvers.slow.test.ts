import fc from 'fast-check';
import { run } from 'halocline';
import { setUp } from '../../../src/runtime/arguments/admission.js';
import { compile } from '../../../src/stencil/compile.js';
import { oracle } from '../../support/oracle.js';
import { propertySettings, randomPlans } from '../../support/random-plan.js';
import { buildSolver, expectSolverMatchesOracle, randomSolvers } from '../../support/random-solver.js';

test.each([
  ['cpu:wasm', 12],
  ['soft-gpu', 2],
])(
  'random solvers that stream through %s match the oracle',
  async (device, count) => {
    const cases = randomSolvers({ f64: device !== 'soft-gpu' }).chain((each) =>
      fc.tuple(fc.constant(each), randomPlans(each.shapes[0], [[device]])),
    );
    let streamed = 0;
    const property = fc.asyncProperty(cases, async ([testCase, { kernels: _, ...loose }]) => {
      const solver = buildSolver(testCase);
      const program = compile(solver);
      // A refusal names the least cap that will do.
      const { message } = await setUp(program, { ...loose, threads: 1, memory: 1 }).catch((error) => error);
      const plan = { ...loose, threads: 1, memory: Number(/Raise plan.memory to (\d+)/.exec(message)[1]) };
      if ((await setUp(program, plan)).devices[0].streams) streamed++;
      const expected = oracle(solver, testCase.steps);
      const result = await run(solver, { steps: testCase.steps, plan, onWarning: () => undefined });
      expectSolverMatchesOracle({ ...result, fields: solver.volume.fields }, expected);
    });
    await fc.assert(property, propertySettings(count));
    expect(streamed).toBeGreaterThanOrEqual(count / 2);
  },
  3_600_000,
);
