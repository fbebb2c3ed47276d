/**
 * Random stencils whose arithmetic is exact in f32, so that every device must equal the oracle. Floats are
 * multiples of 1/8 that each stage brings back into a small range, and integers are hashed freely.
 */
import fc from 'fast-check';
import { stencil, volume } from 'halocline';
import type { oracle } from './oracle.js';

const NAMES = ['a', 'b', 'c', 'd'];
export const RULES = [
  'edge',
  'symmetric',
  'reflect',
  'antisymmetric',
  'extrapolate',
  'frozen',
  { fixed: 2 },
  { fixed: 0 },
  { gradient: 1 },
];
const SIZES = [
  [1, 2, 3, 5, 9, 17, 40, 67],
  [1, 2, 3, 5, 7, 10, 19],
  [1, 2, 3, 4, 6, 9],
  [1, 2, 3, 5],
];
const isFloat = (type) => type.startsWith('f');

/** Seeded choices. */
export function dice(seed) {
  const below = (count) => {
    seed = (seed + 0x9e3779b9) | 0;
    const mixed = Math.imul(seed ^ (seed >>> 16), 0x21f0aaad);
    return (Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97) >>> 8) % count;
  };
  const pick = (list) => list[below(list.length)];
  const several = (least, most, make) =>
    Array.from({ length: least + below(most - least + 1) }, (_, i) => make(i));
  return { below, pick, several, chance: (percent) => below(100) < percent };
}

function randomBoundary({ pick, chance }, axes) {
  const entry = () =>
    chance(30) ? 'periodic' : chance(50) ? pick(RULES) : { low: pick(RULES), high: pick(RULES) };
  return chance(30) ? entry() : Array.from({ length: axes }, entry);
}

/** Writers of operators as text. */
function writers({ below, pick, several, chance }, shape, types, maxReach) {
  const names = Object.keys(types);
  const zeros = shape.map(() => 0).join();
  const axis = () => below(shape.length);
  let reach = 0;
  const offset = () => {
    const [along, isDiagonal] = [axis(), chance(30)];
    return shape
      .map((_, axis) => (axis === along || (isDiagonal && chance(60)) ? below(2 * reach + 1) - reach : 0))
      .join();
  };
  const read = (name) => `${name}(${offset()})`;
  const small = (name = pick(names)) => (types[name] === 'i32' ? `(${read(name)} % 16)` : read(name));
  const test = () =>
    pick([
      () => `${small()} ${pick(['<', '>=', '===', '!=='])} ${small()}`,
      () => `at.inside(${offset()})`,
      () => `(at.index[${axis()}] + at.step) % 3 === 0`,
      () => `${small()} > p || !(${small()} < 1)`,
    ])();
  const leaf = () =>
    chance(80)
      ? small()
      : pick(['p', 'w[1]', '-1.5', `at.index[${axis()}]`, '(at.step % 8)', `at.shape[${axis()}]`]);
  const value = (depth) =>
    depth === 0
      ? leaf()
      : pick([
          (x, y) => `(${x} + ${y})`,
          (x, y) => `(${x} + ${y})`,
          (x, y) => `(${x} - 2 * ${y})`,
          (x, y) => `Math.${pick(['min', 'max'])}(${x}, ${y})`,
          (x, y) => `(${test()} ? ${x} : ${y})`,
          (x, y) => `(Math.${pick(['abs', 'floor', 'ceil', 'round', 'trunc', 'sign'])}(${x}) - ${y})`,
          (x, y) => `(Math.floor(${x} / 2) + q * ${y})`,
        ])(value(depth - 1), value(below(depth)));
  const bits = () => {
    const integers = names.filter((name) => !isFloat(types[name]));
    const x = () => read(pick(integers));
    return pick([
      () => `${x()} + ${x()} - (${value(1)} | 0)`,
      () => `Math.imul(${x()}, 0x9e3779b1) ^ (${x()} >>> 7) ^ at.step`,
      () => `(${x()} + ${x()}) / 2`,
      () => `${x()} + ${x()} > ${x()} ? ${x()} << 3 : ~${x()}`,
      () => `(${x()} >>> 0) % 251 + at.index[${axis()}]`,
      () => value(1),
    ])();
  };
  const written = (name) => {
    if (chance(20)) return `${pick(names.filter((other) => types[other] === types[name]))}(${zeros})`;
    return isFloat(types[name]) ? `wrap(${value(1 + below(2))})` : bits();
  };
  const writes = () =>
    `{ ${[...new Set(several(1, 3, () => pick(names)))].map((name) => `${name}: ${written(name)}`).join(', ')} }`;
  const operator = (body) => {
    reach = Math.min(maxReach, pick([0, 1, 1, 1, 2, 2, 4]));
    return `({ ${names.join(', ')} }, { p, q, w, wrap }, at) => ${body()}`;
  };
  return {
    stage: () =>
      operator(() =>
        chance(20) ? `{ if (${test()}) return ${writes()}; return ${writes()}; }` : `(${writes()})`,
      ),
    reduction: () => operator(() => value(below(2))),
  };
}

/** A whole case as plain data, with operators as text so that a failure prints them. */
function randomCase(seed, { f64 = true, points = true, axes: givenAxes = 0, maxReach = 4, maxSteps = 6 }) {
  const roll = dice(seed);
  const { below, pick, several, chance } = roll;
  const axes = givenAxes || pick([1, 2, 2, 2, 3, 3, 4]);
  const shape = Array.from({ length: axes }, () => pick(SIZES[axes - 1]));
  const types = Object.fromEntries(
    several(1, 4, (i) => [NAMES[i], pick(['f32', 'f32', 'f32', 'i32', 'u8', f64 ? 'f64' : 'f32'])]),
  );
  const names = Object.keys(types);
  const floats = names.filter((name) => isFloat(types[name]));
  const write = writers(roll, shape, types, axes === 4 ? Math.min(2, maxReach) : maxReach);
  // At most one coordinate is fractional, so that weights keep the values multiples of 1/8.
  const position = () => {
    const between = below(2 * axes);
    return shape.map((size, axis) => (axis === between ? below(2 * size - 1) / 2 : below(size)));
  };
  const some = (make) => (points && chance(30) ? several(1, 2, make) : []);
  return {
    seed,
    shape,
    boundary: randomBoundary(roll, axes),
    fields: Object.fromEntries(
      names.map((name) => [
        name,
        chance(25) ? { type: types[name], boundary: randomBoundary(roll, axes) } : types[name],
      ]),
    ),
    params: { p: (below(17) - 8) / 4, q: below(5) - 2 },
    firstStep: pick([0, 0, 0, 3]),
    steps: 1 + below(maxSteps),
    inits: chance(25) ? several(1, 2, write.stage) : [],
    stages: several(1, 3, write.stage),
    reductions: several(0, 2, (i) => [`r${i}`, pick(['sum', 'min', 'max']), write.reduction()]),
    sources:
      floats.length > 0
        ? some(() => [pick(floats), several(1, 3, position), several(0, 8, () => below(9) - 4)])
        : [],
    receivers: some((i) => [`s${i}`, pick(names), several(1, 3, position)]),
  };
}

/** Cases for `buildStencil`. Options: `f64` and `points` (false leaves them out), `axes`, `maxReach` and `maxSteps`. */
export function randomCases(options = {}) {
  return fc.noBias(fc.noShrink(fc.integer())).map((seed) => randomCase(seed, options));
}

/** A case's stencil, on a fresh volume with seeded contents. Run it for `testCase.steps`. */
export function buildStencil(testCase) {
  const { seed, shape, fields, boundary, params } = testCase;
  const target = volume({ shape, fields, boundary });
  const { below } = dice(~seed);
  for (const [name, spec] of Object.entries(fields)) {
    const type = spec.type ?? spec;
    const next = () => (isFloat(type) ? (below(129) - 64) / 8 : (below(65536) << 16) | below(65536));
    target.fields[name].data.set(Array.from(target.fields[name].data, next));
  }
  target.step = testCase.firstStep;
  const parse = (text) => new Function(`return ${text}`)();
  let made = stencil(target, {
    params,
    constants: { w: [1, 0.25], wrap: parse('(x) => x - 16 * Math.floor(x / 16) - 8') },
  });
  for (const text of testCase.inits) made = made.init(parse(text));
  for (const text of testCase.stages) made = made.apply(parse(text));
  for (const [name, op, text] of testCase.reductions) made = made.reduce(name, op, parse(text));
  for (const source of testCase.sources) made = made.source(...source);
  for (const receiver of testCase.receivers) made = made.receiver(...receiver);
  return made;
}

/**
 * Compares whichever of `fields`, `values` and `records` are given, as typed arrays or ndarrays, with the oracle's.
 * Sums may differ by 1e-6 of their magnitudes. All else is equal to within `tolerance`, relative to sizes above 1.
 */
export function expectMatchesOracle(actual, expected: ReturnType<typeof oracle>, tolerance = 0) {
  const differences = [];
  const compare = (where, got, wanted, slack = 0) => {
    if (got === wanted || Object.is(got, wanted)) return;
    if (
      Number.isFinite(wanted) &&
      Math.abs(got - wanted) <= slack + tolerance * Math.max(1, Math.abs(wanted))
    )
      return;
    if (differences.length < 8) differences.push(`${where} is ${got}, not ${wanted}`);
  };
  for (const group of ['fields', 'records']) {
    for (const [name, wanted] of actual[group] ? Object.entries(expected[group]) : []) {
      const got = actual[group][name]?.data ?? actual[group][name];
      compare(`${name}.length`, got?.length, wanted.length);
      wanted.forEach((value, index) => compare(`${name}[${index}]`, got?.[index], value));
    }
  }
  for (const [name, wanted] of actual.values ? Object.entries(expected.values) : []) {
    compare(name, actual.values[name], wanted, 1e-6 * (expected.magnitudes[name] ?? 0));
  }
  expect(differences).toEqual([]);
}
