/** Whole numbers in f32 stages, where a real would lose their low bits. */
import fc from 'fast-check';
import { stencil } from 'halocline';
import { compile } from '../../src/stencil/compile.js';
import { oracle } from '../support/oracle.js';
import { expectJavaScript, parse, row } from './harness.js';
import { interpret } from './interpreter.js';

const edges = [
  0,
  1,
  -1,
  2,
  7,
  -7,
  255,
  2 ** 24 + 1,
  -(2 ** 24) - 3,
  2 ** 31 - 1,
  2 ** 31 - 1,
  -(2 ** 31),
  -(2 ** 31),
  -1,
  0,
  0,
];
const a = Int32Array.from([...edges, ...fc.sample(fc.noBias(fc.integer()), { seed: 1, numRuns: 24 })]);
const params = { seed: 0x9e3779b9, period: 7, one: 1, half: 0.5, minus: -16777219, cap: Infinity };

function check(expression, out = 'i32') {
  const target = row({ a, b: Uint8Array.from(a), f: Float32Array.from(a, (x) => (x % 4000) / 4) }, out);
  target.step = 2 ** 30 + 1;
  expectJavaScript(
    target,
    parse(`({ a, b, f }, { ${Object.keys(params).join()} }, at) => ({ out: ${expression} })`),
    { params },
  );
}

test.each([
  'a(0) + 1',
  'a(0) + (f(0) > 0)',
  'a(0) + Math.floor(f(0))',
  '(a(0) + a(1)) / 2 | 0',
  '(a(0) + a(1) + a(2)) / 3',
  '(a(0) + a(1)) * 0.5',
  'f(0) > 0 ? a(0) / 2 : 3 * a(0) + 1',
  ...['floor', 'ceil', 'trunc', 'round'].flatMap((name) =>
    ['2', '-7', 'a(1)', 'b(0)'].map((by) => `Math.${name}(a(0) / ${by})`),
  ),
  'a(0) + a(1) > a(2) - a(3)',
  'a(0) * a(1) === a(1) * (a(0) + 1)',
  'a(0) < 16777217.5',
  'Math.abs(a(0)) > 2147483647',
  '(a(0) * 1103515245 + 12345) & 0x7fffffff',
  '(a(0) * 1103515245 + 12345) % 2 ** 31',
  '((a(0) >>> 0) * 2654435761) >>> 0',
  '(a(0) * 16807) % 2147483647',
  '((a(0) >>> 0) * 1664525 + 1013904223) % 4294967296',
  '(a(0) >>> 0) % (a(1) >>> 0)',
  'a(0) * a(1) * a(2)',
  'a(0) ** 3 + b(0) ** 4',
  'Math.imul(a(0) ^ (a(0) >>> 16), 0x45d9f3b) ^ at.step',
  'a(0) % b(0) + 5',
  '(at.step + at.index[0]) % 10',
  '2 ** (b(0) % 31) + 1',
  '3 ** (b(0) % 20) + a(0)',
  '(-1) ** (at.step + at.index[0])',
  '(a(0) % 5) ** (b(0) & 7)',
  '[5, 16777217, -9][b(0) % 4] + a(0)',
  'Math.floor(f(0)) * 1619 * 31337 ^ 1',
  'Math.clz32(a(0)) + Math.sign(a(1)) + Math.max(a(0), a(1) + a(2))',
  'a(0) ^ seed',
  '(at.index[0] + seed) | 0',
  'b(0) * minus + one',
  'a(0) + one',
  'b(0) * half',
  'at.step % period',
  'Math.floor(a(0) / period)',
  'Math.min(a(0) + 1, cap)',
  'a(0) === minus',
])('%s', (expression) => check(expression));

test.each([
  '(a(0) >>> 0) / 4294967296',
  'a(0) - (a(0) - 1)',
  'a(0) + a(1)',
  'a(0) % b(0)',
  '1 / -b(0)',
  '1 / (a(0) % 2)',
  'b(0) * a(1)',
  'Math.ceil(a(0) / 8)',
  'Math.floor(a(0) / b(0))',
  'Math.min(-b(0), b(1))',
])('%s as an f32', (expression) => check(expression, 'f32'));

test('random expressions', () => {
  const leaves = [
    'a(0)',
    'a(1)',
    'a(-2)',
    'b(0)',
    'b(1)',
    'at.index[0]',
    'at.step',
    '0',
    '3',
    '(-5)',
    '8',
    '31',
    '65536',
    '2654435761',
    '(seed >>> 0)',
    'period',
  ];
  // Divisions are exact for dividends below 2^53, and each product is of two 32-bit numbers.
  const forms = [
    ...['+', '-', '&', '|', '^', '<<', '>>', '>>>'].map((op) => (x, y) => `(${x} ${op} ${y})`),
    ...['<', '<=', '==='].map((op) => (x, y, z) => `(${x} ${op} ${y} ? ${z} : ${x})`),
    ...['min', 'max', 'imul'].map((name) => (x, y) => `Math.${name}(${x}, ${y})`),
    ...['floor', 'ceil', 'trunc', 'round'].map((name) => (x, y) => `Math.${name}((${x} >>> 0) / (${y} | 1))`),
    (x, y) => `((${x} | 0) * (${y} >>> 0))`,
    (x, y) => `((${x} + a(3)) % (${y} | 1))`,
    (x) => `(-${x})`,
    (x) => `Math.abs(${x})`,
  ];
  const tree = (depth) =>
    depth === 0
      ? fc.constantFrom(...leaves)
      : fc
          .tuple(fc.constantFrom(...forms), tree(depth - 1), fc.oneof(tree(0), tree(depth - 1)), tree(0))
          .map(([form, ...parts]) => form(...parts));
  fc.assert(fc.property(fc.noBias(tree(3)), fc.constantFrom('i32', 'u8'), check), {
    seed: 1,
    numRuns: 100,
    endOnFailure: true,
  });
});

test('an f64 stage has JavaScript’s numbers as they are', () => {
  check('(a(0) * a(1) * a(2) * a(3) * a(4) * a(5) >>> 0) / 3 + Math.floor(a(0) / b(0)) + a(0) % 5', 'f64');
});

test('bits that cannot be had are refused', () => {
  for (const expression of ['a(0) ** 6', 'a(0) ** 6 / 2', 'a(0) ** b(0) % 7']) {
    expect(() => check(expression)).toThrow(/Stage 1 needs the low bits .* Math\.imul/);
  }
});

test('a minimum and a maximum of integers are exact', () => {
  const made = stencil(row({ a }, 'i32'))
    .reduce('most', 'max', ({ a }) => a(0))
    .reduce('step', 'min', (_, __, at) => at.step);
  expect(interpret(made, 3).values).toEqual({ most: 2 ** 31 - 1, step: 3 });
});

test('narrow arithmetic stays in single ints', () => {
  const operationsOf = (fn) =>
    compile(stencil(row({ a, b: Uint8Array.from(a) }, 'i32')).apply(fn))
      .passes[0].nodes.filter(({ args }) => args)
      .map(({ op }) => op);
  expect(operationsOf(({ a }) => ({ out: a(0) + a(1) - 1 }))).toEqual(['add', 'sub']);
  expect(operationsOf(({ a }) => ({ out: Math.imul(a(0) ^ (a(0) >>> 16), 77) }))).toEqual([
    'ushr',
    'xor',
    'mul',
  ]);
  expect(operationsOf(({ b }) => ({ out: b(-1) + b(1) === 3 || b(0) === 1 ? 1 : 0 }))).toEqual([
    'add',
    'eq',
    'eq',
    'or',
    'select',
  ]);
});

describe.each(['min', 'max', 'sum'])('the %s of whole numbers keeps every digit', (op) => {
  const a = Int32Array.of(0, 16777217, -2147483647, 2147483645, -16777219, 5, 2147483646);
  const u = Float32Array.of(0.5, -3.25, 2 ** 31 + 256, 7, -0, 2 ** 24 + 2, -(2 ** 24) - 2);

  test.each([
    'a(0) + 2',
    '-a(0)',
    'a(0) - a(1)',
    'a(0) >>> 0',
    'Math.abs(a(0)) + at.step',
    'a(0) * 1001',
    'a(0) % (a(1) + 0 || 3)',
    'a(0) + p',
    'Math.abs(a(0)) < 2e7 ? a(0) : Math.abs(a(0)) > 2147483645 ? 0.5 : -1.5',
    'at.index[0] % 2 ? a(0) : u(0)',
    ...(op === 'sum'
      ? []
      : ['a(0) * a(1)', `a(0) % 2 ? a(0) : ${op === 'min' ? '' : '-'}Infinity`, 'a(0) > 5 ? a(0) : NaN']),
  ])('%s', (expression) => {
    const fn = parse(`({ a, u }, { p }, at) => ${expression}`);
    const made = stencil(row({ a, u }, 'f32'), { params: { p: 2 } }).reduce('found', op, fn);
    expect(interpret(made, 0).values).toEqual(oracle(made, 0).values);
  });
});
