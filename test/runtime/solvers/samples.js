// Solvers that the runtime's tests share. Each takes the library, so that a test can give it the built one.

/** A right-hand side with no pattern that would make rounding errors cancel. */
function fillUnevenly({ data }) {
  data.forEach((_, cell) => (data[cell] = Math.sin(cell * cell) + 0.25));
}

const laplacian = (u) => 4 * u(0, 0) - u(-1, 0) - u(1, 0) - u(0, -1) - u(0, 1);

/** Each step solves a Poisson problem by conjugate gradients, and then adds the answer to its right-hand side. */
export function implicitOn({ stencil, volume }, { shape = [12, 10], type = 'f32', steps = 200, until } = {}) {
  const scalar = { type, axes: [] };
  const box = volume({
    shape,
    fields: { x: type, b: type, r: type, p: type, q: type, rr: scalar, pq: scalar, next: scalar },
    boundary: { fixed: 0 },
  });
  fillUnevenly(box.fields.b);
  const solve = stencil(box, { constants: { laplacian } })
    .init(({ b, x }, { laplacian }) => ({ r: b(0, 0) - laplacian(x), p: b(0, 0) - laplacian(x) }))
    .apply(({ p }, { laplacian }) => ({ q: laplacian(p) }))
    .reduceInto('rr', 'sum', ({ r }) => r(0, 0) ** 2)
    .reduceInto('pq', 'sum', ({ p, q }) => p(0, 0) * q(0, 0))
    .apply(({ x, r, p, q, rr, pq }) => ({
      x: x(0, 0) + (rr() / pq()) * p(0, 0),
      r: r(0, 0) - (rr() / pq()) * q(0, 0),
    }))
    .reduceInto('next', 'sum', ({ r }) => r(0, 0) ** 2)
    .apply(({ r, p, rr, next }) => ({ p: r(0, 0) + (next() / rr()) * p(0, 0) }))
    .reduce('left', 'max', ({ r }) => Math.abs(r(0, 0)));
  return stencil(box)
    .repeat(solve, { steps, until: until ?? (({ left }) => left < 1e-4) })
    .apply(({ b, x }) => ({ b: b(0, 0) + 0.01 * x(0, 0) }))
    .reduce('total', 'sum', ({ x }) => x(0, 0))
    .receiver('residual', 'next', []);
}

/** A step is one V-cycle down to a few cells. Gives the stencil, and the volumes from the finest down. */
export function multigridOn({ stencil, volume }, { shape = [32, 24], type = 'f32' } = {}) {
  const volumes = [];
  const options = { constants: { laplacian } };
  function cycle(size) {
    const box = volume({ shape: size, fields: { x: type, b: type, r: type }, boundary: { wall: 0 } });
    volumes.push(box);
    const smooth = stencil(box, options).apply(({ x, b }, { laplacian }) => ({
      x: x(0, 0) + 0.2 * (b(0, 0) - laplacian(x)),
    }));
    if (Math.min(...size) <= 3) return stencil(box).repeat(smooth, { steps: 20 });
    const inner = cycle(size.map((length) => Math.ceil(length / 2)));
    return stencil(box, options)
      .repeat(smooth, { steps: 2 })
      .apply(({ x, b }, { laplacian }) => ({ r: 4 * (b(0, 0) - laplacian(x)) }))
      .resample(inner.volume.fields.b, box.fields.r, 'mean')
      .repeat(
        inner.init(() => ({ x: 0 })),
        { steps: 1 },
      )
      .resample(box.fields.r, inner.volume.fields.x, 'linear')
      .apply(({ x, r }) => ({ x: x(0, 0) + r(0, 0) }))
      .repeat(smooth, { steps: 2 });
  }
  const cycling = cycle(shape).reduce('left', 'max', ({ x, b }, { laplacian }) =>
    Math.abs(b(0, 0) - laplacian(x)),
  );
  fillUnevenly(volumes[0].fields.b);
  return { cycling, volumes };
}

/** Every cell of some volumes, and all of a result that the plan must not change. */
export function outcomeOf(volumes, { values, loops, records }) {
  const cellsOf = (arrays) => Object.values(arrays).map(({ data }) => [...data]);
  return { cells: volumes.map(({ fields }) => cellsOf(fields)), values, loops, records: cellsOf(records) };
}
