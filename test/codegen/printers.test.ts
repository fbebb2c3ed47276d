import { stencil, volume } from 'halocline';
import { add, and, apply, convert, lt, mul, select, shr, sub, variable } from '../../src/codegen/build.js';
import { cSpellings, printExpression } from '../../src/codegen/c-family.js';
import { sweepKernel } from '../../src/codegen/gpu/sweep.js';
import { readProcedure } from '../../src/codegen/maths/notation.js';
import { printOpenClC } from '../../src/codegen/opencl-c.js';
import { printWgsl } from '../../src/codegen/wgsl.js';
import { layoutFor } from '../../src/device/gpu/layout.js';
import { completeGpuKernel } from '../../src/device/gpu/variants.js';
import { compile } from '../../src/stencil/compile.js';

const [a, b, c] = ['a', 'b', 'c'].map((name) => variable('i32', name));
const plain = { type: (type) => type, literal: ({ value }) => `${value}`, spellings: cSpellings };

test.each([
  ['a + b * c - 1', add(a, mul(b, c), -1)],
  ['a - (b - c)', sub(a, sub(b, c))],
  ['(a + b) * (b * c)', mul(add(a, b), mul(b, c))],
  ['-(-a)', apply('neg', apply('neg', a))],
  ['(a < b + 1) & ((a >> 1) < c)', and(lt(a, add(b, 1)), lt(shr(a, 1), c))],
  ['(f32)(a / -2)', convert('f32', apply('div', a, -2))],
  ['((a < b) ? a : b) + min(a + b, c)', add(select(lt(a, b), a, b), apply('min', add(a, b), c))],
])('%s has the brackets that it needs', (text, expression) => {
  expect(printExpression(plain, expression)).toBe(text);
});

test('operands of different types are refused', () => {
  expect(() => add(a, variable('f32', 'x'))).toThrow("'add' cannot combine i32 with f32");
  expect(() => readProcedure('function f(n = u32) { return n * 0.5; }', () => undefined)).toThrow(
    'u32 with f32',
  );
});

test.each([
  ['WGSL', (kernel) => printWgsl(kernel, true)],
  ['OpenCL C', (kernel) => printOpenClC([kernel], true)],
])('generated %s is readable, and holds none of the names that the user chose', (_, print) => {
  const program = compile(
    stencil(volume({ shape: [8, 64], fields: { secretField: 'f32' }, boundary: ['edge', 'periodic'] }), {
      params: { secretParam: 0.5 },
    }).apply(({ secretField: u }, { secretParam }) => ({ secretField: secretParam * (u(-1, 0) + u(0, 0)) })),
  );
  const layout = layoutFor(program, program.shape, { bindings: 8, bufferBytes: 2 ** 20 }, () => 4);
  const pass = program.passes[program.sequences.step[0]];
  const code = print(sweepKernel(program, pass, layout, completeGpuKernel(program, { march: 4 })));
  expect(code).not.toMatch(/secret/i);
  expect(code).toMatchSnapshot();
});
