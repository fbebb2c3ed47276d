import { stencil, volume } from 'halocline';
import { compile } from '../../src/stencil/compile.js';
import { oracle } from '../support/oracle.js';
import { expectMatchesOracle } from '../support/random-stencil.js';
import { interpret } from './interpreter.js';

function on(fields, boundary = 'edge', options = {}) {
  const target = volume({ shape: [7, 9], fields, boundary });
  Object.values(target.fields).forEach(({ data }, field) =>
    data.set(Array.from(data, (_, i) => (i * i * 7 + field) % 23)),
  );
  return stencil(target, options);
}

/** Checks a stencil's answer, and then tells what its program does. */
function inspect(made) {
  expectMatchesOracle(interpret(made, 3), oracle(made, 3), 1e-6);
  const program = compile(made);
  const passesOf = (name) => program.sequences[name].map((index) => program.passes[index]);
  const stores = (name) => passesOf(name).map((pass) => pass.stores?.length ?? pass.kind);
  return { program, passesOf, stores, spares: program.slots.slice(program.fields.length) };
}

const diffuse = ({ u }) => ({ u: (u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1)) / 4 });

test('constants fold, and equal subexpressions are one node', () => {
  const { program } = inspect(
    on({ u: 'f32' }).apply(({ u }) => ({ u: (u(0, 0) + Math.sqrt(2 + 2)) / (2 + u(0, 0) * 1) })),
  );
  expect(program.passes[0].nodes.map(({ op }) => op).sort()).toEqual(['add', 'const', 'div', 'load']);
});

test('diffusion needs one spare, and has one pass for every kind of step', () => {
  const { program, spares } = inspect(on({ u: 'f32' }).apply(diffuse));
  expect(spares).toEqual(['f32']);
  expect(program.sequences).toEqual({
    init: [],
    derive: [],
    step: [0],
    lastStep: [0],
    lastStepAndReduce: [0],
    reduce: [],
  });
});

test('a second-order scheme stores once and needs no spare', () => {
  const wave = on({ u: 'f32', old: 'f32' }).apply(({ u, old }) => ({
    u: u(0, 1) + u(0, -1) - old(0, 0),
    old: u(0, 0),
  }));
  const { spares, passesOf } = inspect(wave);
  expect(spares).toEqual([]);
  expect(passesOf('step')).toMatchObject([{ stores: [{ slot: 1 }], renames: [1, 0] }]);
});

test('an exchange only renames, and a store of the same value does nothing', () => {
  const start = on({ u: 'f32', v: 'f32' });
  expect(inspect(start.apply(({ u, v }) => ({ u: v(0, 0), v: u(0, 0) }))).passesOf('step')).toMatchObject([
    { stores: [], renames: [1, 0] },
  ]);
  expect(inspect(start.apply(({ u }) => ({ u: u(0, 0) }))).program.passes).toEqual([]);
});

test('a pointwise stage joins the one before, and accumulates in place', () => {
  const { stores, spares } = inspect(
    on({ u: 'f32', dose: 'f32' })
      .apply(diffuse)
      .apply(({ u, dose }) => ({ dose: dose(0, 0) + u(0, 0) })),
  );
  expect([stores('step'), spares]).toEqual([[2], ['f32']]);
});

test('stages that are costly to repeat stay apart, and share a spare', () => {
  const other = ({ u, v }) => ({ v: v(0, 1) + u(1, 1) + u(-1, -1) + u(1, -1) + u(-1, 1) });
  const { stores, spares } = inspect(on({ u: 'f32', v: 'f32' }).apply(diffuse).apply(other));
  expect([stores('step'), spares]).toEqual([[1, 1], ['f32']]);
});

test.each(['edge', 'reflect', 'periodic', { fixed: 0 }, 'frozen'])(
  'blur, gradient and magnitude are one pass under %j',
  (rule) => {
    const sobel = on({ image: 'u8', blur: 'f32', gx: 'f32', gy: 'f32', edges: 'f32' }, rule)
      .apply(({ image }) => {
        let sum = 0;
        for (const i of [-1, 0, 1])
          for (const j of [-1, 0, 1]) sum += (2 - i * i) * (2 - j * j) * image(i, j);
        return { blur: sum / 16 };
      })
      .apply(({ blur: b }) => ({
        gx: b(-1, 1) + 2 * b(0, 1) + b(1, 1) - b(-1, -1) - 2 * b(0, -1) - b(1, -1),
        gy: b(1, -1) + 2 * b(1, 0) + b(1, 1) - b(-1, -1) - 2 * b(-1, 0) - b(-1, 1),
      }))
      .apply(({ gx, gy }) => ({ edges: Math.hypot(gx(0, 0), gy(0, 0)) }));
    expect(inspect(sobel).stores('lastStep')).toEqual([4]);
  },
);

test('a flux that the next step recomputes is stored only by the last, unless it is recorded', () => {
  const made = on({ u: 'f32', flux: 'f32' })
    .apply(({ u }) => ({ flux: (u(0, 1) - u(0, 0)) / 4 }))
    .apply(({ u, flux }) => ({ u: u(0, 0) + flux(0, 0) - flux(0, -1) }));
  const { stores } = inspect(made);
  expect([stores('step'), stores('lastStep')]).toEqual([[1], [2]]);
  expect(inspect(made.receiver('probe', 'flux', [1, 1])).stores('step')).toEqual([2, 'record']);
});

test('a fused value is rounded and wrapped as its store would be', () => {
  const made = on({ u: 'f64', single: 'f32', byte: 'u8' })
    .apply(({ u }) => ({ single: u(0, 0) / 3, byte: u(0, 0) * 100 }))
    .apply(({ single, byte }) => ({ u: single(0, 0) + byte(0, 0) }));
  expect(inspect(made).stores('lastStep')).toEqual([3]);
  expectMatchesOracle(interpret(made, 2), oracle(made, 2));
});

test('a stage that uses its index is not shifted across a periodic side', () => {
  const pipeline = (rule) =>
    on({ u: 'f32', v: 'f32' }, rule)
      .apply((_, __, at) => ({ u: at.index[1] }))
      .apply(({ u }) => ({ v: u(0, 1) }));
  expect([
    inspect(pipeline('edge')).stores('lastStep'),
    inspect(pipeline('periodic')).stores('lastStep'),
  ]).toEqual([[2], [1, 1]]);
});

test('a reduction joins the last pass unless it reads neighbours or sources', () => {
  const made = on({ u: 'f32' })
    .apply(diffuse)
    .reduce('peak', 'max', ({ u }) => u(0, 0));
  const folds = (one) =>
    inspect(one)
      .passesOf('lastStepAndReduce')
      .map((pass) => pass.folds?.length ?? pass.kind);
  expect(folds(made)).toEqual([1]);
  expect(folds(made.reduce('slope', 'max', ({ u }) => u(0, 1) - u(0, 0)))).toEqual([0, 2]);
  expect(folds(made.source('u', [3, 3], [50, 50, 50]))).toEqual([0, 'inject', 1]);
});

test('a field that no step writes keeps its buffer', () => {
  const made = on({ u: 'f32', k: 'f32' })
    .init(({ k }) => ({ k: k(0, 1) }))
    .apply(({ k }) => ({ u: k(0, 0) }));
  expect(inspect(made).passesOf('lastStep')).toMatchObject([{ stores: [{ slot: 0 }], renames: [0, 1, 2] }]);
});
