/** A part of `node bench/tuning/study.js quality`, whose full results are in the docs. */
import { presetCases, quality, randomCase } from '../../bench/tuning/quality.js';
import { mean } from '../../src/topology/statistics.js';

test('with 5% noise the tuner is near the best plan on 2 to 8 cards, on a tenth of the measurements', async () => {
  const results = [];
  for (const [simulation, stencil] of [
    ...presetCases().filter((_, index) => index % 4 === 0),
    ...[7, 8, 9, 13, 14].map(randomCase),
  ]) {
    results.push(await quality(simulation, stencil, { withBlind: false, limit: 1000 }));
  }
  expect(mean(results.map(({ share }) => share))).toBeGreaterThanOrEqual(0.99);
  expect(Math.min(...results.map(({ share }) => share))).toBeGreaterThanOrEqual(0.95);
  expect(Math.max(...results.map(({ effort }) => effort))).toBeLessThanOrEqual(0.1);
});
