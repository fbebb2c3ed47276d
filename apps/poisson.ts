/** −∇·(k ∇u) = f in 2D or 3D, with u = 0 on the faces of the box. Each step is an iteration of conjugate gradients. */
import { type At, HaloclineError, stencil, type Volume, volume } from 'halocline';
import { defineApp, type Reductions } from './app.js';
import { ResidualHistory } from './history.js';
import { conjugateGradients, solverFields } from './multigrid.js';
import { along, here } from './offsets.js';
import { cubeSide, precision } from './parameters.js';
import { checkRange, peakOf } from './rounding.js';

/** Four rods, or in 3D four balls, each with its strength and its centre as shares of the sides. */
function charges(at: At): number {
  const charge = (...centre: number[]) => {
    const offsets = at.shape.map(
      (cells, axis) => (at.index[axis] + 0.5) / cells - centre.slice(-at.shape.length)[axis],
    );
    return Math.max(0, 1 - offsets.reduce((sum, offset) => sum + offset ** 2, 0) / 0.1 ** 2);
  };
  return (
    charge(0.5, 0.3, 0.3) + charge(0.5, 0.72, 0.62) - charge(0.5, 0.35, 0.7) - 0.7 * charge(0.5, 0.68, 0.28)
  );
}

function checkInputs({ lowestK, highestK, sourceSquares }: Reductions): void {
  if (!(lowestK === undefined || (lowestK > 0 && highestK < Infinity)))
    throw new HaloclineError(`k runs from ${lowestK} to ${highestK}. It must be finite and above 0.`);
  if (!Number.isFinite(sourceSquares))
    throw new HaloclineError('f must be finite in every cell. Mend the input.');
}

export default defineApp({
  name: 'poisson',
  summary: "Poisson's equation in 2D or 3D, by conjugate gradients with multigrid",
  size: [512, 512] as readonly number[],
  axes: [2, 3],
  steps: 200,
  parameters: {
    length: { description: 'Longest side of the box', unit: 'm', default: 1, above: 0, setsSpacing: true },
    charge: { description: 'Charge density over permittivity in a rod', unit: 'V/m²', default: 1000 },
    tolerance: {
      description: 'Stop when the residual is this share of f, in the 2-norm',
      unit: '',
      default: 1e-8,
      min: 0,
    },
    precision: precision('f64'),
  },
  inputs: {
    f: { kind: 'field', description: 'Charge density over permittivity, in V/m²', summarise: true },
    k: {
      kind: 'field',
      description: 'Relative permittivity, or any coefficient above 0; otherwise 1',
      summarise: true,
    },
  },

  build(scene) {
    const { shape, supplied, summaries } = scene;
    const { charge, tolerance, precision: type } = scene.settings;
    const h = cubeSide(scene, 'length') ?? scene.settings.length / Math.max(...shape);
    const spacing = shape.map(() => h);

    // The solver sees f and k over their peaks, so that the answer scales with them exactly.
    const peakF = (supplied.has('f') ? peakOf(summaries?.f) : Math.abs(charge)) || 1;
    const peakK = peakOf(summaries?.k) ?? 1;
    const scale = (peakF * h * h) / peakK;
    checkRange(type, [peakF, peakK, scale, scale * Math.max(...shape) ** 2]);

    const box: Volume = volume({
      shape,
      fields: { u: type, f: type, k: type, ...solverFields(shape.length, type) },
      boundary: { fixed: 0 },
    });
    let problem = stencil(box, {
      params: { charge, peakF, peakK },
      constants: { here, along, charges },
    });
    if (!supplied.has('f'))
      problem = problem.init((_, { charge, charges }, at) => ({ f: charge * charges(at) }));
    if (!supplied.has('k')) problem = problem.init(() => ({ k: 1 }));
    problem = problem.init((fields, { here, along, peakF, peakK }, at) => {
      const k = (axis: number, by: number) => fields.k(...along(axis, by, at)) / peakK;
      const start: Record<string, number> = { u: 0, r: here(fields.f, at) / peakF, sink: 0 };
      for (const axis of at.shape.keys()) {
        // Two half cells in series lie between neighbours, and one between a cell and a wall.
        const [isFirst, isLast] = [at.index[axis] === 0, at.index[axis] === at.shape[axis] - 1];
        start[`k${axis}`] = isLast ? 0 : 2 / (1 / k(axis, 0) + 1 / k(axis, 1));
        start.sink += 2 * k(axis, 0) * (Number(isFirst) + Number(isLast));
      }
      return start;
    });

    const poisson = conjugateGradients(problem, 'u', scale, {
      spacing,
      type,
      sinkIsWalls: true,
    }) as typeof problem;
    const measured = poisson
      .reduce('residualSquares', 'sum', ({ r }, { here }, at) => here(r, at) ** 2)
      .reduce('sourceSquares', 'sum', ({ f }, { here, peakF }, at) => (here(f, at) / peakF) ** 2)
      .reduce('highest', 'max', ({ u }, { here }, at) => here(u, at))
      .reduce('lowest', 'min', ({ u }, { here }, at) => here(u, at));
    const withRangeOfK = () =>
      measured
        .reduce('lowestK', 'min', ({ k }, { here }, at) => here(k, at))
        .reduce('highestK', 'max', ({ k }, { here }, at) => here(k, at));

    const residual = (values: Reductions) => Math.sqrt(values.residualSquares / (values.sourceSquares || 1));
    const history = new ResidualHistory(box, 1);
    return {
      stencil: supplied.has('k') ? withRangeOfK() : measured,
      check: supplied.size > 0 ? checkInputs : undefined,
      until: (values) => history.note(residual(values)) <= tolerance,
      advice: 'Raise --steps: a coefficient with many sharp jumps needs more iterations.',
      spacing,
      lengthUnit: 'm',
      results: [
        { field: 'u', unit: 'V' },
        { field: 'f', unit: 'V/m²' },
      ],
      series: (result) => history.series(result),
      report: ({ values }) => [
        { name: 'iterations', value: box.step, unit: '' },
        { name: 'relative residual', value: residual(values), unit: '' },
        { name: 'highest potential', value: values.highest, unit: 'V' },
        { name: 'lowest potential', value: values.lowest, unit: 'V' },
      ],
    };
  },
});
