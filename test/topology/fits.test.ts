import { fitCurve, secondsFor } from '../../src/plan/cost/curve.js';
import { estimate, isClearlyLess, pool, studentT } from '../../src/topology/statistics.js';

test("Student's t follows the published table", () => {
  const table = { 1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776, 5: 2.571, 10: 2.228, 30: 2.042 };
  for (const [freedom, t] of Object.entries(table))
    expect(Math.abs(studentT(+freedom) / t - 1)).toBeLessThan(0.01);
});

test('an estimate drops a disturbed timing, and gives the usual interval for the rest', () => {
  expect(estimate([9, 10, 80, 11])).toEqual({
    mean: 10,
    margin: expect.closeTo(4.303 / Math.sqrt(3)),
    samples: 3,
  });
  expect(estimate([50, 10]).mean).toBe(10);
});

test('pooling equals estimating from all the samples', () => {
  const [a, b] = [
    [9, 10, 11],
    [10.5, 11.5],
  ];
  const { mean, margin } = estimate([...a, ...b]);
  expect(pool([estimate(a), estimate(b)])).toEqual({
    mean: expect.closeTo(mean, 9),
    margin: expect.closeTo(margin, 9),
    samples: 5,
  });
});

test('a difference counts only when it is larger than the noise', () => {
  expect(isClearlyLess(estimate([9.9, 10, 10.1]), estimate([10.9, 11, 11.1]))).toBe(true);
  expect(isClearlyLess(estimate([9, 10, 11]), estimate([10, 11, 12]))).toBe(false);
});

const sizes = [2 ** 10, 2 ** 13, 2 ** 16, 2 ** 18, 2 ** 20, 2 ** 24];
const fitted = (seconds) => fitCurve(sizes.map((bytes) => ({ bytes, seconds: seconds(bytes) })));

test('a straight line is one piece, with its latency and bandwidth', () => {
  const [line, ...more] = fitted((bytes) => 2e-5 + bytes / 6e9);
  expect([line.latency / 2e-5, line.bytesPerSecond / 6e9, more.length]).toEqual([
    expect.closeTo(1, 6),
    expect.closeTo(1, 6),
    0,
  ]);
});

test('a driver that changes method at 64 KiB is followed on both sides', () => {
  const seconds = (bytes) => (bytes <= 2 ** 16 ? 5e-6 + bytes / 1e9 : 2e-4 + bytes / 12e9);
  const curve = fitted(seconds);
  for (const bytes of [100, 5000, 40_000, 3e5, 1e8])
    expect(Math.abs(secondsFor(curve, bytes) / seconds(bytes) - 1)).toBeLessThan(0.12);
});

test('timings that fall with size still give positive, finite times', () => {
  const curve = fitted((bytes) => 1 / Math.log2(bytes));
  for (const bytes of [0, 1e3, 1e9]) expect(secondsFor(curve, bytes)).toBeGreaterThan(0.03);
  expect(JSON.parse(JSON.stringify(curve))).toEqual(curve);
});
