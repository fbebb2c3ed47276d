import { depthLadder } from '../../src/plan/depth-search/search.js';
import { pickSearch, searches } from '../../src/plan/depth-search/searches.js';

function follow(name, range, seconds) {
  const asked = [];
  const search = searches[name](range);
  let step = search.next();
  for (; !step.done; step = search.next(seconds(step.value))) asked.push(step.value);
  return { found: step.value, asked };
}

/** Redundant work grows with depth and the cost of swaps shrinks, with the least at `best`. */
const valleyAt = (best) => (depth) => depth / best + best / depth;

test('the ladder ends at the deepest depth allowed', () => {
  expect([1, 2, 5, 32].map(depthLadder)).toEqual([
    [1],
    [1, 2],
    [1, 2, 3, 4, 5],
    [1, 2, 3, 4, 6, 8, 12, 16, 24, 32],
  ]);
});

describe.each(Object.keys(searches))('%s', (name) => {
  test('finds the valley wherever it lies, from any start, and asks for each depth once', () => {
    for (const max of [1, 2, 7, 32]) {
      for (const best of depthLadder(max)) {
        for (let start = 1; start <= max; start++) {
          const { found, asked } = follow(name, { max, start }, valleyAt(best));
          expect(found).toBe(best);
          expect(new Set(asked).size).toBe(asked.length);
          expect(asked.filter((depth) => depth < 1 || depth > max)).toEqual([]);
        }
      }
    }
  });

  test('takes the shallowest of equal depths', () => {
    expect(follow(name, { max: 32, start: 1 }, () => 1).found).toBe(1);
  });
});

test('the quick searches ask for few depths, and only the exhaustive one sees a second valley', () => {
  const range = { max: 32, start: 8 };
  const twoValleys = (depth) => (depth === 29 ? 0 : valleyAt(8)(depth));
  expect(follow('hill-climb', range, twoValleys)).toEqual({ found: 8, asked: [8, 12, 6] });
  expect(follow('dichotomic', range, twoValleys).asked.length).toBeLessThanOrEqual(7);
  expect(follow('exhaustive', range, twoValleys).found).toBe(29);
});

test('auto tries all of a few depths, climbs from a known one, and otherwise halves', () => {
  expect([pickSearch(4, true), pickSearch(32, true), pickSearch(32, false)]).toEqual([
    'exhaustive',
    'hill-climb',
    'dichotomic',
  ]);
});
