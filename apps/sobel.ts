/** The Sobel operator, written as three stages that compile to one pass. */
import { stencil, volume } from 'halocline';
import { defineApp } from './app.js';
import { guard, peakOf, scaleFor } from './rounding.js';
import { testCard } from './test-card.js';

export default defineApp({
  name: 'sobel',
  summary: 'Finds the edges in a picture',
  size: [384, 512],
  steps: 1,
  parameters: {
    threshold: { description: 'Edges weaker than this become 0', unit: '', default: 0, min: 0 },
  },
  inputs: { image: { kind: 'field', description: 'The picture', summarise: true } },

  build(scene) {
    const {
      shape,
      settings: { threshold },
      supplied,
      summaries,
    } = scene;
    const needed = scaleFor(peakOf(summaries?.image));
    const { guarded, warnings } = guard(scene, needed !== 1);
    const scale = guarded ? needed : 1;

    const frame = volume({
      shape,
      fields: { image: 'f32', gx: 'f32', gy: 'f32', edges: 'f32' },
      boundary: 'edge',
    });
    let sobel = stencil(frame, { params: { threshold }, constants: { testCard, scale } })
      .apply(({ image }) => {
        const column = (x: number) => image(-1, x) + 2 * image(0, x) + image(1, x);
        return { gx: column(1) - column(-1) };
      })
      .apply(({ image }) => {
        const row = (y: number) => image(y, -1) + 2 * image(y, 0) + image(y, 1);
        return { gy: row(1) - row(-1) };
      })
      .apply(({ gx, gy }, { threshold, scale }) => {
        const length = (x: number, y: number) => Math.sqrt(x * x + y * y);
        const strength =
          scale === 1 ? length(gx(0, 0), gy(0, 0)) : length(scale * gx(0, 0), scale * gy(0, 0)) / scale;
        return { edges: strength < threshold ? 0 : strength };
      })
      .reduce('strongest', 'max', ({ edges }) => edges(0, 0))
      .reduce('total', 'sum', ({ edges }) => edges(0, 0));

    if (!supplied.has('image')) {
      sobel = sobel.init((_, { testCard }, at) => ({
        image: testCard((at.index[0] + 0.5) / at.shape[0], (at.index[1] + 0.5) / at.shape[1]),
      }));
    }

    return {
      stencil: sobel,
      warnings,
      spacing: [1, 1],
      results: [
        { field: 'edges', unit: '' },
        { field: 'image', unit: '' },
      ],
      report: ({ values }) => [
        { name: 'strongest edge', value: values.strongest, unit: '' },
        { name: 'mean edge', value: values.total / (shape[0] * shape[1]), unit: '' },
      ],
    };
  },
});
