import { stencil, volume } from 'halocline';
import { compile } from '../../src/stencil/compile.js';
import { isStencil } from '../../src/stencil/stencil.js';
import { parse } from './harness.js';

const plate = volume({ shape: [8, 8], fields: { u: 'f32', n: 'i32' }, boundary: ['reflect', 'periodic'] });
const start = stencil(plate, {
  params: { dt: 1 },
  constants: { w: [1, 2], leaky: parse('(x) => x * scale') },
});
const stage = (body) => () => start.apply(parse(`({ u }, values, at) => { ${body} }`));

test('an error shows the line, and says what to write', () => {
  expect(() => start.apply(parse('({ u }) => ({\n  u: u(0, 0) * rate,\n})'))).toThrow(
    /^Stage 1: 'rate' is not defined .* Pass it in params or constants.*\n\n {4}u: u\(0, 0\) \* rate,\n {17}\^{4}$/,
  );
  expect(() => start.apply(parse('({ u, vv }) =>\n({ u: vv(0, 0) })'))).toThrow(
    /Unknown field 'vv'\. Use 'u' or 'n'.*\n\n {4}\(\{ u, vv \}\) =>\n {10}\^\^$/,
  );
  expect(stage('return {\nu: 1,\nv: 2 };')).toThrow(/Unknown field 'v'.*\n\n {4}v: 2/);
});

test.each([
  ['return { u: u(at.index[0], 0) };', /An offset must be a constant/],
  ['return { u: u(values.dt, 0) };', /An offset must be a constant/],
  ['return { u: u(0.5, 0) };', /whole number .* 0\.5/],
  ['return { u: u(1e9, 0) };', /from -256 to 256/],
  ['return { u: u(0) };', /u takes 2 offsets.* Write u\(0, 0\)/],
  ['return { u: +at.inside(0, 0, 0) };', /at\.inside takes 2 offsets/],
  ['return { u: 2 * u };', /call it with offsets, such as u\(0, 0\)/],
  ['return { u: u === 1 };', /call it with offsets/],
  ['return { u: u[0][1] };', /call it with offsets/],
  ['return { u };', /call it with offsets/],
  ['return { u: values.dx };', /Unknown param or constant 'dx'\. Use 'dt'/],
  ['return { u: values.dx ? 1 : at.time };', /There is no at\.time/],
  ['return { u: values.w[2] };', /no entry 2 in this array of 2/],
  ['return { u: values.leaky(1) };', /'scale' is not defined[^]*x \* scale/],
  ['return { u: Math.random() };', /Math\.random would make the answer depend/],
  ['return { u: Math.pow(2) };', /Math\.pow takes 2 arguments/],
  ['return { u: "1" };', /Expected a number, but this is a string/],
  ['return { u: values.w.splice(0)[0] };', /Arrays in operators have no 'splice'/],
  ['return { u: [2, 10].sort()[0] };', /orders numbers as text/],
  ['return { u: values.w.constructor.name };', /have no 'constructor'/],
  ['return { u: values.__proto__.x };', /Unknown param or constant '__proto__'/],
  ['return { u: new Date() };', /cannot use new/],
  ['return { u: this.rate };', /cannot see 'this'/],
  ['return u(0, 0);', /A stage returns the fields that it writes.* returns a number/],
  ['u: 1;', /=> \(\{ u: \.\.\. \}\), but this returns undefined/],
  ['console.log(1); return {};', /'console' is not defined/],
  ['total += 1; return {};', /cannot change 'total'/],
  ['values.w[0] = 1; return {};', /cannot change its arguments or constants/],
  ['if (u(0, 0) < 0) throw 1; return {};', /cannot throw/],
  ['try { return {}; } catch { return {}; }', /This try statement is not supported/],
  ['class A {} return {};', /This class declaration is not supported/],
  ['const l = []; if (u(0, 0)) l.push(1); return { u: Math.max(...l) };', /length must be a constant/],
  ['let s = 0; for (let i = 0; i < values.dt; i++) s++; return { u: s };', /needs a constant bound/],
  ['let x = u(0, 0); while (true) { if (x < 1) break; x /= 2; } return { u: x };', /needs a constant bound/],
  ['for (;;);', /more than 100000/],
  ['const f = (x) => (x > 0 ? f(x - 1) : 0); return { u: f(u(0, 0)) };', /nest more than 100 deep/],
  ['const f = (k) => (k ? f(k - 1) + f(k - 1) : 1); return { u: f(60) };', /more than 100000/],
  [
    'let x = u(0, 0); for (let i = 0; i < 9e4; i++) x = x * x + x - i; return { u: x };',
    /^Stage 1 needs more than 200000 operations/,
  ],
  ['let l = [0]; for (;;) l = [...l, ...l];', /holds 0 to 100000 entries/],
  ['let o = { k: 1 }; for (let i = 0; i < 5e3; i++) if (u(0, 0) > i) o = { k: o.k + 1 };', /takes too long/],
  ['let s = "a"; for (;;) s += s;', /at most 1000 characters/],
])('%s', (body, message) => expect(stage(body)).toThrow(message));

test.each([
  [() => start.apply(async () => ({})), /cannot be async/],
  [() => start.apply(parse('function* () {}')), /or generators/],
  [() => start.apply((() => ({})).bind(null)), /bound or built-in/],
  [() => start.init(class {}), /Init stage 1 cannot be read as a function/],
  [stage(`return { u: ${'1 + '.repeat(1e5)}1 };`), /nested too deeply/],
  [() => start.apply('u'), /must be a function/],
  [() => start.reduce('a', 'mean', () => 1), /Use 'sum', 'min' or 'max'/],
  [() => start.reduce('a', 'sum', () => ({ u: 1 })), /Reduction 'a': Expected a number/],
  [() => start.reduce('a', 'sum', () => 1).reduce('a', 'max', () => 1), /already a reduction named 'a'/],
  [() => start.reduce(() => 1), /first argument is its name/],
  [() => start.source('n', [1, 1], [1]), /needs an f32 or f64 field/],
  [() => start.source('v', [1, 1], [1]), /Unknown field 'v'/],
  [() => start.source('u', [7.5, 1], [1]), /outside the 8×8 volume\. On axis 0 use 0 to 7/],
  [() => start.source('u', [1, 1], [NaN]), /array of finite amounts/],
  [() => start.receiver('r', 'u', [[1, 1], [1]]), /Give a number for each axis/],
  [() => start.receiver('r', 'u', []), /has no positions/],
  [() => stencil({}), /Expected a volume/],
  [() => stencil(plate, { dt: 1 }), /unknown option 'dt'/],
  [() => stencil(plate, { params: { dt: '1' } }), /params are numbers/],
  [() => stencil(plate, { params: { k: 1 }, constants: { k: 1 } }), /both a param and a constant/],
  [() => stencil(plate, { constants: { k: new Map() } }), /The constant 'k' holds Map/],
  [() => stencil(plate, { constants: { k: new Float32Array(1e6) } }), /too large/],
  [
    () =>
      stencil(plate, {
        constants: {
          plate: {
            get self() {
              return this;
            },
          },
        },
      }),
    /nested 100 deep/,
  ],
  [() => compile(plate), /Expected a stencil/],
])('misuse %#', (misuse, message) => expect(misuse).toThrow(message));

test('isStencil knows a stencil from its parts', () => {
  expect([start, plate, { ...start }, null].map(isStencil)).toEqual([true, false, false, false]);
});
