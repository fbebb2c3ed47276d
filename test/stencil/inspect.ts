import { stencil, volume } from 'halocline';
import { compile } from '../../src/stencil/compile.js';
import { libraryFunctions } from '../../src/stencil/graph.js';
import { assumeInterior } from '../../src/stencil/interior.js';
import { variationOf } from '../../src/stencil/variation.js';
import { oracle } from '../support/oracle.js';
import { expectMatchesOracle } from '../support/random-stencil.js';
import { interpret } from './interpreter.js';

export function on(shape, fields, boundary, options = {}) {
  const target = volume({ shape, fields, boundary });
  Object.values(target.fields).forEach(({ data }, field) => {
    const isByte = data instanceof Uint8Array;
    data.set(Array.from(data, (_, i) => ((i * i * 37 + 11 * field) % 251) / (isByte ? 1 : 256)));
  });
  return stencil(target, options);
}

/** Demands the oracle's bits, and then tells what a step does. */
export function inspect(made, steps = 2) {
  expectMatchesOracle(interpret(made, steps), oracle(made, steps));
  const program = compile(made);
  const passes = program.sequences.lastStep
    .map((index) => program.passes[index])
    .filter(({ nodes }) => nodes);
  const callsIn = ({ nodes }) =>
    variationOf(nodes, program).filter((mask, id) => mask && libraryFunctions.includes(nodes[id].op)).length;
  const sum = (count) => passes.reduce((total, pass) => total + count(pass), 0);
  return {
    program,
    passes,
    derived: program.fields.filter(({ derived }) => derived).length,
    calls: sum((pass) => callsIn(assumeInterior(pass, [...program.shape.keys()]))),
    callsNearSides: sum(callsIn),
  };
}
