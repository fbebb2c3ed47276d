/** Solvers' stages against values worked out by hand, and their errors. random.test.ts tries them together. */
import { stencil, volume } from 'halocline';
import { compile, paramValuesOf } from '../../src/stencil/compile.js';
import { identityOf } from '../../src/stencil/identity.js';
import { fieldUses, isOverwrittenByInit } from '../../src/stencil/field-uses.js';
import { gridsOf } from '../../src/stencil/program.js';
import { withShape } from '../../src/stencil/reshape.js';
import { interpret } from './interpreter.js';

const scalar = { type: 'f64', axes: [] };

function filled(shape, fields, boundary, contents = {}) {
  const made = volume({ shape, fields, boundary });
  for (const [name, values] of Object.entries(contents)) made.fields[name].data.set(values);
  return made;
}

const after = (made, name, steps = 1, target = made.volume) => [
  ...interpret(made, steps).volumes.get(target)[name],
];

test("a field's ndarray has its components, and then only its own axes", () => {
  const fields = { f: { type: 'f32', components: 9 }, sigma: { type: 'f32', axes: [1] }, dt: scalar };
  const box = volume({ shape: [4, 6], fields, boundary: 'edge' });
  box.fields.dt.set(0.5);
  expect(Object.values(box.fields).map(({ shape, data }) => [shape, data.length])).toEqual([
    [[9, 4, 6], 216],
    [[6], 6],
    [[], 1],
  ]);
  const program = compile(
    stencil(box).apply(({ f, sigma, dt }) => ({ f: f.map((part) => part(0, 1) * sigma(0) * dt()) })),
  );
  expect([program.solver, program.fields.length]).toEqual([undefined, 9]);
});

test.each([
  [{ wall: 10 }, [18, 19, 1]],
  [{ fixed: 'v' }, [7, 7, 1]],
  [{ wall: 'v' }, [12, 13, 1]],
  [{ gradient: 'v' }, [23, 8, 1]],
])('two cells before 1, 2, 4 under %j', (rule, expected) => {
  const wire = filled([3], { u: 'f64', v: scalar }, rule, { u: [1, 2, 4], v: [7] });
  expect(
    after(
      stencil(wire).apply(({ u }) => ({ u: u(-2) })),
      'u',
    ),
  ).toEqual(expected);
});

test('an inflow is a profile that a stage can change with time', () => {
  const channel = filled([2, 3], { u: 'f64', inflow: { type: 'f64', axes: [1] } }, [
    { low: { fixed: 'inflow' }, high: 'edge' },
    'edge',
  ]);
  const made = stencil(channel)
    .apply((_, __, at) => ({ inflow: 10 * at.step + at.index[1] }))
    .apply(({ u }) => ({ u: u(-1, 0) }));
  expect(after(made, 'u', 3)).toEqual([20, 21, 22, 10, 11, 12]);
});

test('reduceInto folds over the axes that its field lacks', () => {
  const fields = {
    u: 'f64',
    rows: { type: 'f64', axes: [0] },
    columns: { type: 'i32', axes: [1] },
    both: { ...scalar, components: 2 },
  };
  const made = stencil(filled([2, 3], fields, 'edge', { u: [1, 2, 3, 1e20, 5, -1e20] }))
    .reduceInto('rows', 'sum', ({ u }) => u(0, 0))
    .reduceInto('columns', 'max', ({ u, rows }) => u(0, 0) > rows(0))
    .reduceInto('both', 'sum', ({ u, columns }) => [u(0, 0), columns(0)]);
  expect(['rows', 'columns', 'both'].map((name) => after(made, name))).toEqual([
    [6, 5],
    [1, 0, 0],
    [11, 2],
  ]);
});

test.each([
  ['mean', [1, 3, 5, 7, 20], 'edge', [2, 6, 20]],
  ['nearest', [1, 5, 9], 'edge', [1, 1, 5, 5, 9]],
  ['linear', [4, 8], 'extrapolate', [3, 5, 7, 9]],
  ['linear', [4, 8], { wall: 0 }, [2, 5, 7, 4]],
  ['linear', [4, 8], 'periodic', [5, 5, 7, 7]],
  ['linear', [4, 8], 'frozen', [4, 5, 7]],
])('%s resamples %j under %j', (how, u, boundary, expected) => {
  const [from, to] = [
    filled([u.length], { u: 'f64' }, boundary, { u }),
    filled([expected.length], { u: 'f32' }, 'edge'),
  ];
  expect(after(stencil(from).resample(to.fields.u, from.fields.u, how), 'u', 1, to)).toEqual(expected);
});

test('an inner loop starts afresh, counts its own steps, and takes the params of the stencils around it', () => {
  const cell = filled([1], { log: 'f64', n: 'f64' }, 'edge');
  const inner = stencil(cell, { params: { shared: 0, own: 5 } })
    .init(() => ({ n: 0 }))
    .apply(({ log, n }, { shared, own }, at) => ({ log: 10 * log(0) + at.step + shared, n: n(0) + own }))
    .reduce('total', 'sum', ({ n }) => n(0));
  const middle = stencil(cell).repeat(inner, { steps: 9, every: 2, until: ({ total }) => total >= 15 });
  const { fields, iterations } = interpret(
    stencil(cell, { params: { shared: 1 } }).repeat(middle, { steps: 1 }),
    2,
  );
  expect([fields.log[0], iterations]).toEqual([12341234, { 'repeat 1': 2, 'repeat 1.1': 8 }]);
});

test('a field that only a sum and the caller read is stored on the last step alone', () => {
  const made = stencil(filled([3], { u: 'f64', energy: 'f64', total: scalar }, 'edge', { u: [1, 2, 3] }))
    .apply(({ u }) => ({ u: u(0) + 1, energy: u(0) ** 2 }))
    .reduceInto('total', 'sum', ({ energy }) => energy(0));
  const { passes, solver } = compile(made);
  const stores = ([
    {
      passes: [index],
    },
  ]) => passes[index].stores.length;
  expect([solver.main.step, solver.main.lastStep].map(stores)).toEqual([1, 2]);
  expect([after(made, 'energy', 2), after(made, 'total', 2)]).toEqual([[4, 9, 16], [29]]);
});

describe('on the equation of Poisson', () => {
  const A = (f) => 4 * f(0, 0) - f(-1, 0) - f(1, 0) - f(0, -1) - f(0, 1);
  const boxOf = (size) =>
    volume({
      shape: [size, size],
      fields: { x: 'f64', b: 'f64', r: 'f64', p: 'f64', q: 'f64', rr: scalar, pq: scalar, next: scalar },
      boundary: { wall: 0 },
    });
  const on = (box) => stencil(box, { constants: { A } });
  /** `A` is 4 at the corners of this volume of ones, 2 along its sides, and 0 elsewhere. */
  const forOnes = (_, __, { inside }) => ({
    b: 2 * (4 - inside(-1, 0) - inside(1, 0) - inside(0, -1) - inside(0, 1)),
  });
  const error = (made, steps) => Math.max(...after(made, 'x', steps).map((x) => Math.abs(x - 1)));

  const gradients = (box) =>
    on(box)
      .init(({ b, x }, { A }) => ({ r: b(0, 0) - A(x), p: b(0, 0) - A(x) }))
      .apply(({ p }, { A }) => ({ q: A(p) }))
      .reduceInto('rr', 'sum', ({ r }) => r(0, 0) ** 2)
      .reduceInto('pq', 'sum', ({ p, q }) => p(0, 0) * q(0, 0))
      .apply(({ x, r, p, q, rr, pq }) => ({
        x: x(0, 0) + (rr() / pq()) * p(0, 0),
        r: r(0, 0) - (rr() / pq()) * q(0, 0),
      }))
      .reduceInto('next', 'sum', ({ r }) => r(0, 0) ** 2)
      .apply(({ r, p, rr, next }) => ({ p: r(0, 0) + (next() / rr()) * p(0, 0) }))
      .reduce('left', 'max', ({ r }) => Math.abs(r(0, 0)));
  const solving = (box, tolerance) =>
    stencil(box)
      .init(forOnes)
      .repeat(gradients(box), { steps: 500, until: ({ left }) => left < tolerance });

  const smooth = (box) => on(box).apply(({ x, b }, { A }) => ({ x: x(0, 0) + 0.2 * (b(0, 0) - A(x)) }));
  const cycle = (box) => {
    if (box.shape[0] === 2) return stencil(box).repeat(smooth(box), { steps: 12 });
    const coarse = boxOf(box.shape[0] / 2);
    return on(box)
      .repeat(smooth(box), { steps: 2 })
      .apply(({ x, b }, { A }) => ({ r: 4 * (b(0, 0) - A(x)) }))
      .resample(coarse.fields.b, box.fields.r, 'mean')
      .repeat(
        cycle(coarse).init(() => ({ x: 0 })),
        { steps: 1 },
      )
      .resample(box.fields.r, coarse.fields.x, 'linear')
      .apply(({ x, r }) => ({ x: x(0, 0) + r(0, 0) }))
      .repeat(smooth(box), { steps: 2 });
  };

  test('conjugate gradients converges, in three sweeps an iteration', () => {
    const made = solving(boxOf(8), 1e-10);
    expect(error(made, 1)).toBeLessThan(1e-9);
    const { stepAndReduce } = compile(made).solver.loops[0];
    expect(stepAndReduce.map(({ passes, totals }) => [passes.length, totals.length])).toEqual([
      [1, 2],
      [1, 1],
      [1, 1],
    ]);
  });

  test('multigrid gains a digit in each cycle or so, with four swaps a level', () => {
    const made = cycle(boxOf(16)).init(forOnes);
    expect(error(made, 5)).toBeLessThan(1e-3);
    expect(compile(made).solver.main.step.filter(({ grid }) => grid === 1).length).toBe(4);
  });

  test('the other grids follow when the tuner tries another shape', () => {
    const smaller = withShape(cycle(boxOf(16)), [6, 16]);
    expect(gridsOf(compile(smaller)).map(({ shape }) => shape)).toEqual([
      [6, 16],
      [3, 8],
      [2, 4],
      [1, 2],
    ]);
    expect(paramValuesOf(solving(boxOf(4), 1))).toEqual([0, 0, 0]);
  });

  test('an identity covers the inner stencils, their tolerances and their own params', () => {
    const box = boxOf(8);
    const scaling = (by) => stencil(box, { params: { by } }).apply(({ x }, { by }) => ({ x: by * x(0, 0) }));
    const stencils = [
      solving(box, 1e-6),
      solving(box, 1e-7),
      cycle(box),
      stencil(box).repeat(scaling(2), { steps: 1 }),
      stencil(box).repeat(scaling(3), { steps: 1 }),
      stencil(box).repeat(scaling(3), { steps: 2 }),
    ];
    expect(new Set(stencils.map(identityOf)).size).toBe(stencils.length);
    const reworded = stencil(box)
      .init(forOnes)
      .repeat(gradients(box), { steps: 500, until: (values) => 0.000001 > values.left });
    expect([reworded, cycle(boxOf(8))].map(identityOf)).toEqual([stencils[0], stencils[2]].map(identityOf));
  });

  test('what a step writes is seen through its loops and its resampling', () => {
    const made = cycle(boxOf(8)).init(forOnes);
    const { written, stepped } = fieldUses(made);
    expect([[...written].sort(), [...stepped].sort()]).toEqual([
      ['b', 'r', 'x'],
      ['r', 'x'],
    ]);
    expect(['b', 'x'].map((name) => isOverwrittenByInit(made, name))).toEqual([true, false]);
  });
});

describe('errors', () => {
  const fields = {
    u: 'f32',
    f: { type: 'f32', components: 3 },
    t: scalar,
    sx: { type: 'f32', axes: [0] },
    sy: { type: 'f32', axes: [1] },
  };
  const sized = (shape) => volume({ shape, fields, boundary: 'edge' });
  const box = sized([9, 8]);
  const start = stencil(box);
  const resampling =
    (shape, how, name = 'u') =>
    () =>
      start.resample(sized(shape).fields[name], box.fields.u, how);
  const declaring =
    (more, boundary = 'edge') =>
    () =>
      volume({ shape: [4, 4], fields: { ...fields, ...more }, boundary });
  const nested = (depth, wrap) => () => Array(depth).fill(0).reduce(wrap, start);

  test.each([
    [
      declaring({ v: { type: 'f32', axes: [1, 0] } }),
      /'v' has the axes \[ 1, 0 \].* 0 to 1, each once and in order/,
    ],
    [declaring({ v: { type: 'f32', axes: [2] } }), /has the axes/],
    [declaring({ v: { type: 'f32', components: 0 } }), /has 0 components/],
    [declaring({ v: { type: 'f32', components: 256 } }), /263 components in all.* at most 256/],
    [
      declaring({ v: { type: 'f32', axes: [0], boundary: ['edge', 'edge'] } }),
      /2 entries, but the field has 1 axes/,
    ],
    [declaring({}, { fixed: 'inflow' }), /axis 0 takes its value from 'inflow', which is not a field/],
    [declaring({}, { wall: 'sx' }), /axis 0 takes its value from 'sx', which varies along that axis/],
    [
      declaring({ v: { ...scalar, components: 3 } }, { fixed: 'v' }),
      /'v', which has components that 'u' lacks/,
    ],
    [
      () => start.apply(({ u }) => ({ t: u(0, 0) })),
      /writes 't' \(a scalar\), but reads 'u' \(all axes\).* use reduceInto/,
    ],
    [() => start.apply(() => ({ t: 1, u: 1 })), /also writes 'u' \(all axes\), which has more axes/],
    [
      () => start.apply(({ sy }) => ({ sx: sy(0) })),
      /comes from 'sy' \(axes \[1\]\), which has another axis/,
    ],
    [() => start.init((_, __, at) => ({ sx: at.index[1] })), /depends on where the cell is along axis 1/],
    [() => start.apply(({ t }) => ({ u: t(0, 0) })), /t is a scalar.* Write t\(\)/],
    [() => start.apply(({ sx }) => ({ u: sx(0, 0) })), /sx takes 1 offset, one for each of its axes \[0\]/],
    [() => start.apply(({ f }) => ({ u: f(0, 0) })), /choose one first/],
    [() => start.apply(() => ({ f: [1, 2] })), /'f' has 3 components.* but this has 2/],
    [() => start.reduceInto('u', 'sum', () => 1), /has every axis, so there is nothing to reduce over/],
    [() => start.reduceInto('t', 'mean', () => 1), /Use 'sum', 'min' or 'max'/],
    [() => start.source('f', [1, 1], [1]), /needs one component of 'f'.*'f\[0\]' to 'f\[2\]'/],
    [() => start.source('t', [], [1]), /needs a field with every axis/],
    [() => start.repeat(() => ({}), { steps: 1 }), /which is not a stencil/],
    [() => start.repeat(start), /Give an object, such as \{ steps: 10 \}/],
    [() => start.repeat(start, { steps: Infinity }), /has steps: Infinity/],
    [
      () => start.repeat(start, { steps: Infinity, until: ({ left }) => left < 1 }),
      /reads 'left', which is not a reduction/,
    ],
    [() => start.repeat(start, { steps: 1, every: 0 }), /has every: 0/],
    [() => start.repeat(start, { steps: 1, plan: {} }), /unknown option 'plan'/],
    [() => start.repeat(start.source('u', [1, 1], [1]), { steps: 1 }), /put them on the outermost stencil/],
    [nested(33, (inner) => start.repeat(inner, { steps: 1 })), /more than 32 deep/],
    [
      nested(20, (inner) => start.repeat(inner, { steps: 1 }).repeat(inner, { steps: 1 })),
      /more than 10000 stages/,
    ],
    [resampling([4, 4], 'mean'), /cannot resample 'u' \(9×8\) to 'u' \(4×4\)\. On axis 0 .* 9 or 5/],
    [resampling([5, 16], 'mean'), /One axis grows while another shrinks/],
    [resampling([5, 4], 'linear'), /To go down, use 'mean'/],
    [resampling([18, 8], 'mean'), /To go up, use 'linear' or 'nearest'/],
    [resampling([5, 4], 'cubic'), /Use 'mean', 'linear' or 'nearest'/],
    [resampling([5, 4, 2], 'mean'), /same number of axes/],
    [resampling([5, 4], 'mean', 'f'), /same number of components/],
    [resampling([5, 4], 'mean', 'sx'), /must have the same axes/],
    [() => start.resample(box.fields.u.lo(1, 1), box.fields.u, 'mean'), /not a whole field/],
  ])('%# names its cause', (misuse, message) => expect(misuse).toThrow(message));

  test("profiles along different axes can be written together, and be each the other side's values", () => {
    const made = stencil(declaring({}, [{ fixed: 'sy' }, { fixed: 'sx' }])())
      .init((_, __, { index: [i, j] }) => ({ sx: i, sy: 10 * j }))
      .apply(({ u }) => ({ u: u(-1, 0) + u(0, 1) }));
    expect(after(made, 'u')).toEqual([0, 10, 20, 30, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3]);
  });
});
