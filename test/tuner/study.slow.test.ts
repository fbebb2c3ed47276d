/** A part of `node bench/tuning/study.js quality`, whose full results are in the docs. */
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { mean } from '../../src/topology/statistics.js';

test('with 5% noise the tuner is near the best plan on 2 to 8 cards, on a tenth of the measurements', async () => {
  const sample = fileURLToPath(new URL('study-sample.js', import.meta.url));
  const results = JSON.parse((await promisify(execFile)(process.execPath, [sample])).stdout);
  expect(results).toHaveLength(8);
  expect(mean(results.map(({ share }) => share))).toBeGreaterThanOrEqual(0.99);
  expect(Math.min(...results.map(({ share }) => share))).toBeGreaterThanOrEqual(0.95);
  expect(Math.max(...results.map(({ effort }) => effort))).toBeLessThanOrEqual(0.1);
});
