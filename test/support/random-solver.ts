/**
 * Random solvers whose arithmetic is exact in f32, so that every plan must equal the oracle. Floats are small
 * multiples of 1/8, and whatever is finer or larger is brought back by the stage after it.
 */
import fc from 'fast-check';
import { stencil, volume } from 'halocline';
import { dice, expectMatchesOracle, RULES } from './random-stencil.js';

const SIZES = [
  [2, 3, 9, 16, 37],
  [1, 2, 5, 8, 11],
  [1, 3, 4, 6],
];
const RAW = ['a', 'b', 'n', 'f'];

function randomFields({ pick, chance }, axes, f64) {
  const float = () => (f64 && chance(25) ? 'f64' : 'f32');
  const all = [...Array(axes).keys()];
  const some = () => {
    const lacking = pick(all);
    return all.filter((axis) => axis !== lacking && chance(85));
  };
  const fields = {
    a: { type: float() },
    b: { type: float() },
    n: { type: pick(['i32', 'u8']) },
    f: { type: float(), components: 2 },
    s: { type: float(), axes: [] },
    t: { type: pick(['f32', 'i32']), axes: [], ...(chance(30) && { components: 2 }) },
    p: { type: float(), axes: some() },
    q: { type: pick(['f32', 'i32']), axes: some() },
  };
  const rule = (axis) => {
    const named = ['s', 'p', 'q'].filter((name) => !fields[name].axes.includes(axis));
    return chance(55)
      ? pick([...RULES, { wall: 1 }])
      : { [pick(['fixed', 'wall', 'gradient'])]: pick(named) };
  };
  const boundary = () => all.map((axis) => (chance(25) ? 'periodic' : { low: rule(axis), high: rule(axis) }));
  if (chance(30)) fields.b.boundary = boundary();
  return { fields, boundary: boundary() };
}

/** Writers of operators as text. */
function writers({ below, pick, several, chance }, axes, fields) {
  const axesOf = (name) => fields[name].axes ?? [...Array(axes).keys()];
  const partOf = (name, component = below(2)) => (fields[name].components ? `${name}[${component}]` : name);
  const each = (name, make) => (fields[name].components ? `[${make(0)}, ${make(1)}]` : make());
  /** A value that varies along no axis outside `allowed`. */
  const value = (allowed, depth = 1 + below(2)) => {
    const names = Object.keys(fields).filter((name) => axesOf(name).every((axis) => allowed.includes(axis)));
    const read = (name) =>
      `${partOf(name)}(${axesOf(name).map(() => (chance(50) ? 0 : pick([-1, -1, 1, 1, -2, 2])))})`;
    const plain = ['k', 'w', '(at.step % 4)', ...allowed.map((axis) => `at.index[${axis}]`)];
    if (depth === 0) return chance(85) ? read(pick(names)) : pick(plain);
    const [x, y, z] = [depth - 1, 0, 0].map((less) => value(allowed, less));
    return pick([`(${x} + ${y})`, `(${x} - ${y})`, `Math.max(${x}, ${y})`, `(${z} > 0 ? ${x} : ${y})`]);
  };
  const operator = (body) => `({ ${Object.keys(fields)} }, { k, w, wrap }, at) => (${body})`;
  const writing = (names, make) =>
    operator(`{ ${names.map((name) => `${name}: ${each(name, (part) => make(name, part))}`)} }`);
  const stage = (names) => writing(names, (name) => `wrap(${value(axesOf(name))})`);
  return {
    large: () => stage([...new Set(several(1, 2, () => pick(RAW)))]),
    small: () => stage([pick(['s', 't', 'p', 'q'])]),
    folded: (name) => operator(each(name, () => `wrap(${value(axesOf('a'))})`)),
    reduction: () => operator(`wrap(${value(chance(20) ? [] : axesOf('a'))})`),
    /** Brings a field back to small multiples of 1/8. A minimum or maximum of no cells is infinite. */
    tidy: (name) =>
      writing([name], (_, part) => {
        const here = `${partOf(name, part)}(${axesOf(name).map(() => 0)})`;
        return `Math.abs(${here}) < 1e6 ? wrap(Math.floor(8 * ${here}) / 8) : 1`;
      }),
  };
}

/** A whole case as plain data, with operators as text so that a failure prints them. */
function randomSolver(seed, { f64 = true, axes: givenAxes = 0, maxSteps = 3 }) {
  const roll = dice(seed);
  const { below, pick, several, chance } = roll;
  const axes = givenAxes || pick([1, 2, 2, 2, 3]);
  const shapes = [Array.from({ length: axes }, () => pick(SIZES[axes - 1]))];
  while (shapes.length < 3)
    shapes.push(shapes.at(-1).map((size) => (chance(80) ? Math.ceil(size / 2) : size)));
  const { fields, boundary } = randomFields(roll, axes, f64);
  const write = writers(roll, axes, fields);
  const op = () => pick(['sum', 'sum', 'min', 'max']);

  const stagesOf = (level, depth, isFlat) =>
    several(1, 3, () => {
      const kind = isFlat
        ? 'large'
        : pick(['large', 'large', 'small', 'reduceInto', 'reduceInto', 'repeat', 'repeat', 'resample']);
      const other = level === 2 || (level === 1 && chance(50)) ? level - 1 : level + 1;
      if (kind === 'reduceInto') {
        const name = pick(['s', 's', 't', 'p', 'q']);
        return [
          ['reduceInto', name, op(), write.folded(name)],
          ['apply', write.tidy(name)],
        ];
      }
      if (kind === 'resample') {
        const name = pick(['a', 'a', 'b', 'f', 'p', 's']);
        const source = name === 'b' ? 'a' : name;
        const up = pick(['linear', 'linear', 'nearest']);
        const there = ['resample', [other, source], [level, name], other > level ? 'mean' : up];
        const back = ['resample', [level, name], [other, source], other > level ? up : 'mean'];
        const tidied = {
          level: other,
          params: { k: 0, w: 0 },
          inits: [],
          stages: [['apply', write.tidy(source)]],
          reductions: [],
        };
        return chance(50) ? [there, ['repeat', tidied, { steps: 1 }]] : [back, ['apply', write.tidy(name)]];
      }
      if (kind !== 'repeat' || depth === 2) return [['apply', write[kind === 'small' ? 'small' : 'large']()]];
      const inner = bodyOf(chance(50) ? level : other, depth + 1, chance(40));
      const until = inner.reductions.length > 0 && {
        every: pick([1, 1, 2]),
        until: '({ r0 }) => Math.floor(r0) % 2 === 0 || r0 > 1e6',
      };
      return [['repeat', inner, { steps: pick([0, 1, 1, 2, 3]) + Number(Boolean(until)), ...until }]];
    }).flat();
  const bodyOf = (level, depth, isFlat) => ({
    level,
    params: { k: below(5) - 2, w: (below(9) - 4) / 4 },
    inits: several(0, 2, () =>
      depth < 2 && chance(15) ? bodyOf(level, depth + 1) : chance(60) ? write.large() : write.small(),
    ),
    stages: stagesOf(level, depth, isFlat),
    // An inner loop's test is a sum, since `until` may not look at an infinity.
    reductions: several(0, depth > 0 ? 1 : 2, (i) => [`r${i}`, depth > 0 ? 'sum' : op(), write.reduction()]),
  });
  const position = (name) =>
    (fields[name].axes ?? [...shapes[0].keys()]).map((axis) => below(shapes[0][axis]));
  const recorded = pick(['a', 'f', 's', 'p']);
  return {
    seed,
    shape: shapes[0],
    shapes,
    fields,
    boundary,
    firstStep: pick([0, 0, 0, 2]),
    steps: 1 + below(maxSteps),
    body: bodyOf(0, 0, chance(15)),
    sources: chance(20) ? [[pick(['a', 'f[1]']), position('a'), several(1, 4, () => below(5) - 2)]] : [],
    receivers: chance(30) ? [['probe', recorded === 'f' ? 'f[0]' : recorded, [position(recorded)]]] : [],
  };
}

/** Cases for `buildSolver`. Options: `f64` (false leaves it out), `axes` and `maxSteps`. */
export function randomSolvers(options = {}) {
  return fc.noBias(fc.noShrink(fc.integer())).map((seed) => randomSolver(seed, options));
}

/** A case's stencil, on fresh volumes with seeded contents. Run it for `testCase.steps`. */
export function buildSolver(testCase) {
  const { seed, shapes, fields, boundary } = testCase;
  const { below } = dice(~seed);
  const volumes = shapes.map((shape) => volume({ shape, fields, boundary }));
  for (const { data } of volumes.flatMap((made) => Object.values(made.fields)))
    data.set(Array.from(data, () => (below(129) - 64) / 8));
  volumes[0].step = testCase.firstStep;
  const parse = (text) => new Function(`return ${text}`)();
  const constants = { wrap: parse('(x) => x - 16 * Math.floor(x / 16) - 8') };
  const fieldOf = ([level, name]) => volumes[level].fields[name];
  const stages = {
    apply: (made, text) => made.apply(parse(text)),
    reduceInto: (made, name, op, text) => made.reduceInto(name, op, parse(text)),
    resample: (made, to, from, how) => made.resample(fieldOf(to), fieldOf(from), how),
    repeat: (made, inner, { until, ...options }) =>
      made.repeat(build(inner), { ...options, until: until && parse(until) }),
  };
  function build(body) {
    let made = stencil(volumes[body.level], { params: body.params, constants });
    for (const init of body.inits) made = made.init(typeof init === 'string' ? parse(init) : build(init));
    for (const [kind, ...args] of body.stages) made = stages[kind](made, ...args);
    for (const [name, op, text] of body.reductions) made = made.reduce(name, op, parse(text));
    return made;
  }
  let made = build(testCase.body);
  for (const source of testCase.sources) made = made.source(...source);
  for (const receiver of testCase.receivers) made = made.receiver(...receiver);
  return made;
}

/**
 * `expectMatchesOracle` for every volume. Their fields are taken from `actual.volumes`, or after a run from the volumes
 * themselves. `actual.iterations`, if given, has the steps of each inner loop by name.
 */
export function expectSolverMatchesOracle(actual, expected) {
  expectMatchesOracle(actual, expected);
  for (const [made, fields] of expected.volumes)
    expectMatchesOracle({ fields: actual.volumes?.get(made) ?? made.fields }, { fields });
  const counted = (iterations) =>
    Object.fromEntries(Object.entries(iterations).filter(([, count]) => count > 0));
  if (actual.iterations) expect(counted(actual.iterations)).toEqual(counted(expected.iterations));
}
