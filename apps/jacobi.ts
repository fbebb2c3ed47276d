/** −∇²u = f with u = 0 on the walls, by Jacobi iteration on the 5-point Laplacian. */
import { stencil, volume } from 'halocline';
import { defineApp, type Reductions } from './app.js';
import { ResidualHistory } from './history.js';
import { cubeSide, precision } from './parameters.js';
import { checkRange, guard, peakOf, scaleFor, square } from './rounding.js';

const EVERY = 512;

export default defineApp({
  name: 'jacobi',
  summary: "2D Poisson's equation: the potential of charged rods in an earthed box",
  size: [256, 256],
  steps: 200_000,
  parameters: {
    length: { description: 'Longest side of the box', unit: 'm', default: 1, above: 0, setsSpacing: true },
    charge: { description: 'Charge density over permittivity in a rod', unit: 'V/m²', default: 1000 },
    tolerance: {
      description: 'Stop when the residual is this share of f, in the 2-norm',
      unit: '',
      default: 1e-3,
      min: 0,
    },
    precision: precision('f32'),
  },
  inputs: {
    f: { kind: 'field', description: 'Charge density over permittivity, in V/m²', summarise: true },
    u: { kind: 'field', description: 'First guess at the potential, in V', summarise: true },
  },

  build(scene) {
    const { shape, supplied, summaries } = scene;
    const { charge, tolerance, precision } = scene.settings;
    // The walls lie one cell outside the volume.
    const h = cubeSide(scene, 'length') ?? scene.settings.length / (Math.max(...shape) + 1);
    const length = h * (Math.max(...shape) + 1);

    const source = supplied.has('f') ? peakOf(summaries?.f) : Math.abs(charge);
    if (source) checkRange(precision, [source, h * h, source * h * h, source * length ** 2]);
    // With no source, the residual is that of the first guess.
    const needed = scaleFor(source || (peakOf(summaries?.u) ?? 0) / length ** 2);
    const { guarded, warnings } = guard(scene, needed !== 1);
    const scale = guarded ? needed : 1;

    const box = volume({ shape, fields: { u: precision, f: precision }, boundary: { fixed: 0 } });
    let jacobi = stencil(box, { params: { h2: h * h, charge }, constants: { square, scale } })
      .apply(({ u, f }, { h2 }) => ({ u: 0.25 * (u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1) + h2 * f(0, 0)) }))
      .reduce('residualSquares', 'sum', ({ u, f }, { h2, square, scale }) =>
        square(f(0, 0) + (u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1) - 4 * u(0, 0)) / h2, scale),
      )
      .reduce('sourceSquares', 'sum', ({ f }, { square, scale }) => square(f(0, 0), scale))
      .reduce('highest', 'max', ({ u }) => u(0, 0))
      .reduce('lowest', 'min', ({ u }) => u(0, 0));

    if (!supplied.has('f')) {
      jacobi = jacobi.init((_, { charge }, at) => {
        const y = (at.index[0] + 1) / (at.shape[0] + 1);
        const x = (at.index[1] + 1) / (at.shape[1] + 1);
        const rod = (y0: number, x0: number) => Math.max(0, 1 - ((y - y0) ** 2 + (x - x0) ** 2) / 0.1 ** 2);
        return { f: charge * (rod(0.3, 0.3) + rod(0.72, 0.62) - rod(0.35, 0.7) - 0.7 * rod(0.68, 0.28)) };
      });
    }

    // With no charge at all there is nothing to be relative to.
    const residual = (values: Reductions) => Math.sqrt(values.residualSquares / (values.sourceSquares || 1));
    const history = new ResidualHistory(box, EVERY);
    return {
      stencil: jacobi,
      warnings,
      every: EVERY,
      until: (values) => history.note(residual(values)) <= tolerance,
      series: (result) => history.series(result),
      advice:
        "Jacobi's steps grow with the square of the side. The app poisson solves this in about ten at any size.",
      spacing: [h, h],
      lengthUnit: 'm',
      results: [
        { field: 'u', unit: 'V' },
        { field: 'f', unit: 'V/m²' },
      ],
      report: ({ values }) => [
        { name: 'relative residual', value: residual(values), unit: '' },
        { name: 'highest potential', value: values.highest, unit: 'V' },
        { name: 'lowest potential', value: values.lowest, unit: 'V' },
      ],
    };
  },
});
