/** Corners of JavaScript. The expected values come from calling the function with the user's own constants. */
import { stencil } from 'halocline';
import { identityOf } from '../../src/stencil/identity.js';
import { parse, row } from './harness.js';
import { interpret } from './interpreter.js';

class Material {
  #density = 4;
  conductivity = 2;
  get diffusivity() {
    return this.conductivity / this.#density;
  }
  get doubled() {
    return Object.assign(new Material(), { conductivity: 2 * this.conductivity });
  }
  get broken() {
    throw new Error('No data.');
  }
  flux(slope) {
    return this.diffusivity * slope;
  }
}
class Metal extends Material {
  get shine() {
    return 7;
  }
}

const [air, wire] = [{ k: 1 }, { k: 2, heat: 5, pair: [3, 4], scale: parse('(x) => 2 * x') }];
const constants = {
  metal: new Metal(),
  child: Object.assign(Object.create({ base: 3 }), { own: 1 }),
  hidden: Object.defineProperty({ shown: 1 }, 'quiet', { value: 6 }),
  tagged: Object.assign([1, 2], { gain: 8 }),
  wire,
  materials: [air, wire, air],
  sparse: parse('[1, , 3]'),
  ints: Int32Array.of(10, 9, -3),
  bytes: Uint8Array.of(200, 3),
  shorts: Int16Array.of(30000, -5),
  clamped: Uint8ClampedArray.of(1, 2, 3, 4),
  singles: Float32Array.of(1, 2),
  doubles: Float64Array.of(0, 0, 0),
};
const cells = Float64Array.of(0, 1, 2, -1, 0.5, 1, 300, NaN, NaN, -0, 0);
const functionOf = (body) =>
  parse(`({ u }, values) => { const { ${Object.keys(constants)} } = values, x = u(0), y = u(1), m = x === 1 ? 1 : x > 1 ? 2 : 0;
    const list = (a) => { let s = a.length; for (let i = 0; i < a.length; i++) s = 3 * s + (i >= 0 && a[i] !== undefined ? a[i] : -7); return s; };
    return { out: (() => { ${body.includes('return') ? body : `return ${body};`} })() }; }`);
const build = (body, given = constants) =>
  stencil(row({ u: cells }), { constants: given }).apply(functionOf(body));

test.each([
  '(metal.diffusivity ?? 9) + (metal.shine ?? 9) + metal.flux(x) + metal.doubled.doubled.diffusivity',
  'Object.keys(metal).length + ({ ...metal }.diffusivity ?? 9) + ("shine" in metal)',
  'let n = child.base ?? 9; for (const key in child) n = 10 * n + child[key]; return n + Object.keys(child).length;',
  '(hidden.quiet ?? 9) + Object.values(hidden).length + (tagged.gain ?? 9)',
  '(materials[m] === wire) + materials.indexOf(wire) + (materials[0] === materials[2])',
  'list(ints.map((k) => k / 4 + x))',
  'list(bytes.map((k) => k * 2 + y)) + list(shorts.map((k) => k * 2 + x))',
  'list(clamped.map((k) => k * x + 0.5))',
  'list(singles.map((k) => k / 3 + x))',
  'list(ints.slice().fill(2.5, 1)) + list(ints.filter((k) => k > 0).map((k) => k / 4)) + list(ints.toReversed().map((k) => k / 4))',
  'const copy = bytes.slice(); copy[0] += 100; copy[5] = 1; copy[m] = x; return list(copy);',
  'list(ints.toSorted()) + Array.isArray(ints) + [0].concat(ints).length + [ints].flat().length',
  '1 / doubles.map((_, i) => u(i)).sort()[0]',
  'list(Array.from(ints, (k) => k / 4)) + list([...ints].map((k) => k / 4))',
  'let n = 0; Array(3).forEach(() => n++); sparse.forEach(() => n++); [1, , ].forEach(() => n++); return n;',
  'let n = 0; const a = []; a[2] = x; a.forEach(() => n++); for (const i in a) n += 10; for (const v of a) n += 100; return n;',
  'let n = 0; const a = Array(3); a[m] = 4; if (y > 0) a[0] = 1; a.forEach((v) => { n = 10 * n + v; }); return n + a.reduce((p, q) => p - q);',
  'list(sparse.map(() => 2)) + list(sparse.filter(() => true)) + list(sparse.flat()) + list(sparse.flatMap((k) => [k, , k]))',
  'sparse.reduce((a, b) => a + b) + sparse.every((k) => k > 0) + 2 * sparse.some((k) => k === undefined)',
  'sparse.indexOf(undefined) + 10 * sparse.findIndex((k) => k === undefined) + 100 * sparse.includes(undefined)',
  'Object.keys(sparse.slice().reverse().concat(sparse)).length + 10 * Object.keys([...sparse]).length',
  'list([x > 0 ? 3 : 0, undefined, , 1].sort((a, b) => a - b))',
  '[y].includes(x) + 2 * [x].includes(NaN) + 4 * [1, x, 1].lastIndexOf(1)',
  'Array.from({ length: 2, 1: 5 })[1] + Array(true).length + Object.keys("abc").length',
  'return [1].map(function (k) { return k * this.k; }, wire)[0];',
  'materials[m].heat ?? 0',
  '(materials[m].heat || 2) + (m === 1 ? materials[m].heat : 0) + (materials[m].pair?.[1] ?? 0)',
  'const { heat = 1 } = materials[m]; return heat + ("heat" in materials[m]);',
  'const hit = x > 0 ? wire : null; return hit ? hit.heat + hit.scale(y) : 0;',
  'const hit = x > 0 && wire; return (hit ? hit.heat : 0) + ((hit && hit.k) || 3);',
  'const hit = materials.find(({ k }) => k > x); return hit ? hit.k : 0;',
  'const hit = materials.findLast(({ k }) => k > x); return hit?.heat ?? -1;',
  'const pair = x > 0 ? [x, y] : null; if (!pair) return 0; const [a, b] = pair; pair[0] = 1; return a - b + pair[0];',
  'const f = x > 0 ? Math.sqrt : null; return f ? f(x) : 0;',
  '(x > 0 ? values.optional : 2) ?? 3',
])('%s', (body) => {
  const fn = functionOf(body);
  const expected = Array.from(
    cells,
    (_, i) => +fn({ u: (by) => cells[(i + by) % cells.length] }, constants).out,
  );
  expect([...interpret(build(body), 1).fields.out]).toEqual(expected);
});

test.each([
  ['metal.broken ?? 1', /'broken' of a constant could not be copied\. No data/],
  ['metal.doubled.doubled.doubled.doubled.conductivity', /behind more than 3 getters/],
  ['materials[m].haet', /no property 'haet'/],
  ['x > 0 ? values.typo : 1', /Unknown param or constant 'typo'/],
  ['(x > 0 ? values.typo : wire).k', /Unknown param or constant 'typo'/],
  ['wire.toString ? 1 : 0', /no property 'toString'/],
  ['ints.concat(1).length', /Typed arrays in operators have no 'concat'/],
])('refuses %s', (body, message) => expect(() => build(body)).toThrow(message));

test('a conversion that changes no bit leaves the identity alone', () => {
  const identity = (w) =>
    identityOf(
      stencil(row({ u: Float32Array.of(1) }, 'f32'), { constants: { w } }).apply(({ u }, { w }) => ({
        out: w.map((k) => k / 3).map((k, i) => k * u(i))[1],
      })),
    );
  expect(identity(Float32Array.of(1, 2))).toBe(identity([1, 2]));
  expect(identity(Int32Array.of(1, 2))).not.toBe(identity([1, 2]));
});
