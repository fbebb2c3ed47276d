/** Halocline against itself: on more threads, on more cells, and on flat volumes. */
import { availableParallelism } from 'node:os';
import { checkSame, nameOfShape, race, withStencil } from '../harness.js';
import { problems } from '../problems.js';

const STEPS = 64;

/** Each side is a shape and a plan. Where the shapes are the same, so must be the bits. */
async function raceSides(problem, [shape, plan], [baselineShape, baselinePlan]) {
  const { stencil, fields } = await problems[problem](shape);
  const other = await problems[problem](baselineShape);
  return withStencil(stencil, { devices: 'cpu', ...plan }, (ours) =>
    withStencil(other.stencil, { devices: 'cpu', ...baselinePlan }, async (baseline) => {
      const check = async () =>
        checkSame(fields[0], await ours.read(fields[0]), await baseline.read(fields[0]), 0);
      return {
        ...(await race(ours, baseline, STEPS, shape === baselineShape ? check : undefined)),
        plan: ours.plan,
      };
    }),
  );
}

const cube = (side) => [side, side, side];

export default ({ quick }) => {
  const [square, small, large] = quick
    ? [[192, 192], cube(20), cube(43)]
    : [[4096, 4096], cube(256), cube(552)];
  const [long, sameCells] = quick ? [150, cube(41)] : [4000, cube(363)];

  const threads = (title, problem, shape) => ({
    name: `${title} ${nameOfShape(shape)}, two threads`,
    against: 'one thread',
    atLeast: 1.85,
    measure: async () =>
      availableParallelism() < 2
        ? { skipped: 'needs two cores' }
        : raceSides(problem, [shape, { threads: 2 }], [shape, { threads: 1 }]),
  });
  const flat = (shape) => ({
    name: `Heat ${nameOfShape(shape)}, flat`,
    against: nameOfShape(sameCells),
    atLeast: 0.5,
    measure: () => raceSides('heat', [shape], [sameCells]),
  });

  return [
    threads('Jacobi (Laplace)', 'laplace', square),
    threads('Heat', 'heat', small),
    {
      name: `Heat ${nameOfShape(large)}, ten times the cells`,
      against: nameOfShape(small),
      unit: 'ns/cell',
      atMost: 1.3,
      async measure() {
        const rates = await raceSides('heat', [large], [small]);
        return { ...rates, value: 1 / rates.value, baseline: 1 / rates.baseline };
      },
    },
    flat([3, long, long]),
    flat([long, long, 3]),
  ];
};
