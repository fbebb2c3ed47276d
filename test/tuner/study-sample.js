// Prints the tuner's results on a few simulated machines. Jest's sandbox would make the search several times slower.
import { presetCases, quality, randomCase } from '../../bench/tuning/quality.js';

const results = [];
for (const [simulation, stencil] of [
  ...presetCases().filter((_, index) => index % 4 === 0),
  ...[7, 8, 9, 13, 14].map(randomCase),
]) {
  const { share, effort } = await quality(simulation, stencil, { withBlind: false, limit: 1000 });
  results.push({ share, effort });
}
console.log(JSON.stringify(results));
