// Solves -∇²x = b twice by conjugate gradients, with a three-level multigrid cycle first, and prints what each rank has.
// node solver-main.js <plan as JSON> [checkpoint folder] [steps]
import { run, stencil, volume } from '../../../dist/src/index.js';

const [plan, checkpoint, steps = '2'] = process.argv.slice(2);
const fields = { x: 'f64', b: 'f64', r: 'f64' };
const scalar = { type: 'f64', axes: [] };
const more = {
  p: 'f64',
  q: 'f64',
  rr: scalar,
  pq: scalar,
  next: scalar,
  rowSums: { type: 'f64', axes: [0] },
};
const box = volume({ shape: [22, 13], fields: { ...fields, ...more }, boundary: { wall: 0 } });
const coarser = [
  [11, 7],
  [6, 4],
].map((shape) => volume({ shape, fields, boundary: { wall: 0 } }));
const constants = { A: (u) => 4 * u(0, 0) - u(-1, 0) - u(1, 0) - u(0, -1) - u(0, 1) };
const on = (grid) => stencil(grid, { constants });

const smooth = (grid) => on(grid).apply(({ x, b }, { A }) => ({ x: x(0, 0) + 0.15 * (b(0, 0) - A(x)) }));
function cycle(grid, [coarse, ...rest]) {
  if (!coarse) return on(grid).repeat(smooth(grid), { steps: 5 });
  return on(grid)
    .repeat(smooth(grid), { steps: 2 })
    .apply(({ x, b }, { A }) => ({ r: 4 * (b(0, 0) - A(x)) }))
    .resample(coarse.fields.b, grid.fields.r, 'mean')
    .repeat(
      cycle(coarse, rest).init(() => ({ x: 0 })),
      { steps: 1 },
    )
    .resample(grid.fields.r, coarse.fields.x, 'linear')
    .apply(({ x, r }) => ({ x: x(0, 0) + r(0, 0) }));
}

const conjugateGradients = on(box)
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

const solver = on(box)
  .apply((_fields, _values, at) => ({ b: ((at.index[0] * 7 + at.index[1] * 3 + at.step) % 5) - 2 }))
  .repeat(cycle(box, coarser), { steps: 1 })
  .repeat(conjugateGradients, { steps: 200, every: 4, until: ({ left }) => left < 1e-10 })
  .reduceInto('rowSums', 'sum', ({ x }) => x(0, 0));

// Using a field before the run asks for it back. The smaller ones come unasked.
const { x, b } = box.fields;
const { rank, loops } = await run(solver, {
  steps: Number(steps),
  plan: JSON.parse(plan),
  mpi: process.env.PMI_RANK !== undefined,
  checkpoint: checkpoint ? { dir: checkpoint, resume: steps === '2' } : undefined,
});
const cells = {
  x: [...x.data],
  b: [...b.data],
  rowSums: [...box.fields.rowSums.data],
  rr: box.fields.rr.data[0],
};
console.log(JSON.stringify({ rank, loops, cells }));
