import fc from 'fast-check';
import { addScaled, addTerm, emptySum, mergeSums, roundSum } from '../../src/stencil/exact-sum.js';
import { trueSum } from '../support/oracle.js';

function sumOf(terms) {
  const sum = emptySum();
  for (const term of terms) addTerm(sum, term);
  return sum;
}

test.each([
  [[], 0],
  [[1e308, 1e308, -1e308], 1e308],
  [[1e308, 1e308], Infinity],
  [[1e300, 5e-324, -1e300], 5e-324],
  [Array(10).fill(0.1), 1],
  [[2 ** 53, 1], 2 ** 53],
  [[2 ** 53, 1, 5e-324], 2 ** 53 + 2],
  [[-(2 ** 53), -3], -(2 ** 53) - 4],
  [[1, -Infinity], -Infinity],
  [[Infinity, -Infinity], NaN],
  [[1, NaN], NaN],
])('%j adds up to %p', (terms, total) => expect(roundSum(sumOf(terms))).toBe(total));

test('an f32 is rounded once, and not by way of an f64', () => {
  expect(roundSum(sumOf([1, 2 ** -24, 2 ** -80]), 'f32')).toBe(1 + 2 ** -23);
  expect(roundSum(sumOf([2 ** -150, 2 ** -300]), 'f32')).toBe(2 ** -149);
});

test('any split of the terms gives the true sum', () => {
  const term = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.float({ min: -9, max: 9, noNaN: true }),
  );
  const property = fc.property(fc.array(term), fc.array(term), (first, second) => {
    const sum = sumOf(second);
    mergeSums(sum, sumOf(first));
    expect(roundSum(sum)).toBe(trueSum([...first, ...second]));
  });
  fc.assert(property, { seed: 1 });
});

test('millions of terms overflow no digit', () => {
  const sum = emptySum();
  addScaled(sum, 2 ** 53 - 1, -21);
  for (let doubling = 0; doubling < 40; doubling++) mergeSums(sum, sum.slice());
  addScaled(sum, -(2 ** 53 - 1), 19);
  addTerm(sum, 3);
  expect(roundSum(sum)).toBe(3);
});
