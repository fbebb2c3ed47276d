import fc from 'fast-check';
import { oracle } from '../support/oracle.js';
import { buildSolver, expectSolverMatchesOracle, randomSolvers } from '../support/random-solver.js';
import { buildStencil, expectMatchesOracle, randomCases } from '../support/random-stencil.js';
import { interpret } from './interpreter.js';

test('compiled programs equal their functions called cell by cell', () => {
  const property = fc.property(randomCases({ maxSteps: 3 }), fc.boolean(), (testCase, fused) => {
    const made = buildStencil(testCase);
    expectMatchesOracle(interpret(made, testCase.steps, { fused }), oracle(made, testCase.steps));
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test('compiled solvers equal their functions called cell by cell', () => {
  const property = fc.property(randomSolvers({ maxSteps: 2 }), fc.boolean(), (testCase, fused) => {
    const made = buildSolver(testCase);
    expectSolverMatchesOracle(interpret(made, testCase.steps, { fused }), oracle(made, testCase.steps));
  });
  fc.assert(property, { seed: 1, numRuns: 40 * Number(process.env.HALOCLINE_CASES ?? 1) });
});
