/** The recipes' solvers in 3D, written as a user would write them. */
import { stencil, volume } from '../../../dist/src/index.js';

const A = (u) =>
  6 * u(0, 0, 0) - (u(-1, 0, 0) + u(1, 0, 0) + u(0, -1, 0) + u(0, 1, 0) + u(0, 0, -1) + u(0, 0, 1));
const source = ([i, j, k]) => 1 + ((7 * i + 5 * j + 3 * k) % 64);

export function conjugateGradients(shape) {
  const scalar = { type: 'f64', axes: [] };
  const fields = { x: 'f64', r: 'f64', p: 'f64', q: 'f64', rr: scalar, pq: scalar, next: scalar };
  const empty = stencil(volume({ shape, fields, boundary: { fixed: 0 } }), { constants: { A, source } });
  return empty
    .init((_, { source }, at) => ({ r: source(at.index), p: source(at.index) }))
    .init(empty.reduceInto('rr', 'sum', ({ r }) => r(0, 0, 0) ** 2))
    .apply(({ p }, { A }) => ({ q: A(p) }))
    .reduceInto('pq', 'sum', ({ p, q }) => p(0, 0, 0) * q(0, 0, 0))
    .apply(({ x, r, p, q, rr, pq }) => ({
      x: x(0, 0, 0) + (rr() / pq()) * p(0, 0, 0),
      r: r(0, 0, 0) - (rr() / pq()) * q(0, 0, 0),
    }))
    .reduceInto('next', 'sum', ({ r }) => r(0, 0, 0) ** 2)
    .apply(({ r, p, rr, next }) => ({ p: r(0, 0, 0) + (next() / rr()) * p(0, 0, 0) }))
    .apply(({ next }) => ({ rr: next() }));
}

function cycle(n) {
  const box = volume({ shape: [n, n, n], fields: { x: 'f64', b: 'f64', r: 'f64' }, boundary: { wall: 0 } });
  const level = stencil(box, { constants: { A, n, source } });
  const smooth = level.apply(({ x, b }, { A, n }) => ({
    x: x(0, 0, 0) + (1 / 7) * (b(0, 0, 0) * n ** -2 - A(x)),
  }));
  if (n <= 4) return level.repeat(smooth, { steps: 30 });
  const inner = cycle(n / 2).init(() => ({ x: 0 }));
  const coarse = inner.volume;
  return level
    .repeat(smooth, { steps: 2 })
    .apply(({ x, b }, { A, n }) => ({ r: b(0, 0, 0) - A(x) * n ** 2 }))
    .resample(coarse.fields.b, box.fields.r, 'mean')
    .repeat(inner, { steps: 1 })
    .resample(box.fields.r, coarse.fields.x, 'linear')
    .apply(({ x, r }) => ({ x: x(0, 0, 0) + r(0, 0, 0) }))
    .repeat(smooth, { steps: 2 });
}

export const multigrid = ([n]) => cycle(n).init((_, { source }, at) => ({ b: source(at.index) }));
