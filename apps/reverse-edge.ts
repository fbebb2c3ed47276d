/** Solves ∇²picture = edges by Jacobi iteration, with black beyond the frame. */
import { HaloclineError, stencil, volume } from 'halocline';
import { defineApp, type Reductions } from './app.js';
import { ResidualHistory } from './history.js';
import { guard, peakOf, scaleFor, square } from './rounding.js';
import { testCard } from './test-card.js';

const EVERY = 512;

const around = (u: (y: number, x: number) => number) => u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1);

export default defineApp({
  name: 'reverse-edge',
  summary: 'Rebuilds a picture from its edges',
  size: [192, 256],
  steps: 200_000,
  parameters: {
    tolerance: {
      description: 'Stop when the error is at most this share of the picture, in the 2-norm',
      unit: '',
      default: 0.005,
      min: 0,
    },
  },
  inputs: {
    edges: { kind: 'field', description: "A picture's 5-point Laplacian", summarise: true },
    image: {
      kind: 'field',
      description: 'A picture whose edges are taken, and which is then rebuilt',
      summarise: true,
    },
  },

  build(scene) {
    const { shape, settings, supplied, summaries } = scene;
    if (supplied.size > 1)
      throw new HaloclineError('reverse-edge takes edges or image. Give only one of them.');

    const needed = scaleFor(peakOf(summaries?.edges ?? summaries?.image));
    const { guarded, warnings } = guard(scene, needed !== 1);
    const scale = guarded ? needed : 1;

    const frame = volume({
      shape,
      fields: { picture: 'f32', edges: 'f32', image: 'f32' },
      boundary: { fixed: 0 },
    });
    let rebuild = stencil(frame, { constants: { around, testCard, square, scale } })
      .apply(({ picture, edges }, { around }) => ({ picture: 0.25 * (around(picture) - edges(0, 0)) }))
      .reduce('residualSquares', 'sum', ({ picture, edges }, { around, square, scale }) =>
        square(around(picture) - 4 * picture(0, 0) - edges(0, 0), scale),
      )
      .reduce('pictureSquares', 'sum', ({ picture }, { square, scale }) => square(picture(0, 0), scale))
      .reduce('errorSquares', 'sum', ({ picture, image }, { square, scale }) =>
        square(picture(0, 0) - image(0, 0), scale),
      );

    if (supplied.size === 0) {
      rebuild = rebuild.init((_, { testCard }, at) => ({
        image: testCard((at.index[0] + 0.5) / at.shape[0], (at.index[1] + 0.5) / at.shape[1]),
      }));
    }
    const hasImage = !supplied.has('edges');
    if (hasImage)
      rebuild = rebuild.init(({ image }, { around }) => ({ edges: around(image) - 4 * image(0, 0) }));

    // The residual over the Laplacian's smallest eigenvalue bounds the error, with no need of the original.
    const eigenvalue = shape.reduce((sum, cells) => sum + 2 - 2 * Math.cos(Math.PI / (cells + 1)), 0);
    const errorBound = (values: Reductions) => Math.sqrt(values.residualSquares) / eigenvalue;
    const perCell = (norm: number) => norm / scale / Math.sqrt(shape[0] * shape[1]);
    const history = new ResidualHistory(frame, EVERY, 'bound on the rms error');
    return {
      stencil: rebuild,
      warnings,
      every: EVERY,
      until(values) {
        history.note(perCell(errorBound(values)));
        return errorBound(values) <= settings.tolerance * Math.sqrt(values.pictureSquares);
      },
      series: (result) => history.series(result),
      spacing: [1, 1],
      results: [
        { field: 'picture', unit: '' },
        { field: 'edges', unit: '' },
      ],
      report: ({ values }) => [
        { name: 'bound on the rms error', value: perCell(errorBound(values)), unit: '' },
        ...(hasImage
          ? [{ name: 'rms error', value: perCell(Math.sqrt(values.errorSquares)), unit: '' }]
          : []),
      ],
    };
  },
});
