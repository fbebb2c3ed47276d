/** An operator is compiled from its text, and that is whatever the user's tools have made of it. */
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { stencil } from 'halocline';
import { identityOf } from '../../src/stencil/identity.js';
import { oracle } from '../support/oracle.js';
import { expectMatchesOracle } from '../support/random-stencil.js';
import { parse, row } from './harness.js';
import { interpret } from './interpreter.js';
import { cells, helpers, options, samples } from './samples.js';

const entries = Object.entries(samples).map(([name, text]) => `${JSON.stringify(name)}: ${text}`);
const input = `exports.helpers = ${helpers};\nexports.stages = {\n${entries.join(',\n')}\n};`;

const start = (given) =>
  stencil(row({ u: cells }), { ...options, constants: { ...options.constants, ...given } });
const originals = {};
let outputs;

beforeAll(() => {
  const script = fileURLToPath(new URL('rewrite.js', import.meta.url));
  outputs = JSON.parse(execFileSync(process.execPath, [script], { input, encoding: 'utf8' }));
  for (const [name, text] of Object.entries(samples))
    originals[name] = start(parse(helpers)).apply(parse(text));
});

// Each tool comes with a sign that it did rewrite the functions.
test.each([
  ['tsc to ES2015', '__rest('],
  ['tsc to ES5', '__spreadArray('],
  ['tsc to ES5 with iterators', '__values('],
  ['swc to ES5', '_sliced_to_array('],
  ['swc minifying', '{u:'],
  ['tsx', '__name('],
  ['esbuild to ES2015', '__spreadValues('],
  ['esbuild minifying with keepNames', ',"bump")'],
  ['terser', '{u:'],
  ['terser after tsc to ES5', 'void 0'],
  ["Jest's coverage", '.b['],
])('every sample means the same after %s', (tool, sign) => {
  expect(outputs[tool]).toContain(sign);
  const rewritten = {};
  new Function('exports', outputs[tool])(rewritten);
  const empty = start(rewritten.helpers);
  for (const [name, original] of Object.entries(originals)) {
    const made = empty.apply(rewritten.stages[name]);
    // The originals are checked in language.test.ts, so one with the same identity need not run again.
    if (identityOf(made) === identityOf(original)) continue;
    expect(['counted loops', 'helpers', 'nested patterns']).not.toContain(name);
    expectMatchesOracle(interpret(made, 1), oracle(original, 1));
  }
});
