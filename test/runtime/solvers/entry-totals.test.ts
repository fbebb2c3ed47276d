import { entryTotals } from '../../../src/runtime/programs/entry-totals.js';

/** The total of one entry, with its terms shared between two workers at each possible cut. */
function totalsOf(op, terms, Target) {
  return [0, ...terms].map((_, cut) => {
    const [own, other] = [terms.slice(0, cut), terms.slice(cut)].map((share) => {
      const totals = entryTotals(op, 2);
      totals.fold(Float64Array.from(share), 1, 0);
      return totals;
    });
    own.merge(other.pack());
    const target = new Target(2);
    own.storeIn(target);
    return target[1];
  });
}

const { MAX_VALUE } = Number;

test.each([
  ['sum', [1, 2 ** -53, 2 ** -60], Float64Array, 1 + 2 ** -52],
  ['sum', [1, 2 ** -53, 2 ** -200], Float64Array, 1 + 2 ** -52],
  ['sum', [1, 2 ** -24, 2 ** -70], Float32Array, 1 + 2 ** -23],
  ['sum', [1, 2 ** -24], Float32Array, 1],
  ['sum', [1, 2 ** -100, -(2 ** -300), -1, -(2 ** -100)], Float32Array, 0],
  ['sum', [-(2 ** -300)], Float32Array, 0],
  ['sum', [MAX_VALUE, MAX_VALUE, -MAX_VALUE], Float64Array, MAX_VALUE],
  ['sum', [1, -Infinity, 2], Float64Array, -Infinity],
  ['sum', [Infinity, 1, -Infinity], Float64Array, NaN],
  ['sum', [2 ** 24, 1, 2], Int32Array, 2 ** 24 + 3],
  ['min', [0, -0, 3], Float64Array, -0],
  ['max', [1, NaN, 3], Float32Array, NaN],
])('the %s of %p is rounded once, however it is shared out', (op, terms, Target, expected) => {
  expect(totalsOf(op, terms, Target)).toEqual(Array(terms.length + 1).fill(expected));
});

test('a sum of terms of like size travels in 16 bytes', () => {
  const totals = entryTotals('sum', 100);
  for (let row = 0; row < 50; row++) {
    const terms = Float64Array.from({ length: 100 }, (_, cell) => Math.sin(100 * row + cell));
    totals.fold(terms, 0, 1);
  }
  expect(totals.pack().byteLength).toBe(16 * 100);
});
