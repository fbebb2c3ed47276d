import ndarray from 'ndarray';
import { readFileSync } from 'node:fs';
import { PNG } from 'pngjs';
import { fittingUnit, linearAxis, logarithmicAxis } from '../../src/io/pictures/axis.js';
import { Canvas } from '../../src/io/pictures/canvas.js';
import { focusOf } from '../../src/io/pictures/focus.js';
import { writeSeries } from '../../src/io/pictures/series.js';
import { scratchFolder } from './scratch.js';

const file = scratchFolder();
const spelled = ({ title, ticks }) => [title, ticks.map(({ label }) => label).join(' ')];

test.each([
  [-2.24e-6, 2.24e-6, 'p (×10⁻⁶ Pa)', '−2 −1 0 1 2'],
  [36.98, 44.61, 'p (Pa)', '38 40 42 44'],
  [0.1, 0.35, 'p (Pa)', '0.10 0.15 0.20 0.25 0.30 0.35'],
  [0, 3.2e7, 'p (×10⁷ Pa)', '0 1 2 3'],
  [49_999.97, 50_000.03, 'p (Pa)', '49999.98 50000.00 50000.02'],
  [3, 3, 'p (Pa)', '3'],
])('an axis from %d to %d has round ticks', (low, high, title, labels) => {
  expect(spelled(linearAxis({ low, high }, 'p', 'Pa'))).toEqual([title, labels]);
});

test('powers of ten, and lengths', () => {
  expect(spelled(logarithmicAxis({ low: -2, high: 0 }, 'r', ''))).toEqual(['r', '10⁰ 10⁻¹ 10⁻²']);
  expect([0.384, 1, 2.56e7, 3e-5].map((length) => fittingUnit(length, 'm')[0])).toEqual([
    'mm',
    'm',
    'km',
    'µm',
  ]);
});

test('Greek letters and signs each have a glyph of their own', () => {
  const drawn = [...'Δθμ²°×∂?\u{10FFFD}'].map((letter) => {
    const canvas = new Canvas(20, 20);
    canvas.text(letter, 2, 10);
    return canvas.pixels.join();
  });
  expect(new Set(drawn).size).toBe(drawn.length);
});

test.each([
  ['a peak that the middle misses', (i, j, k) => -Math.hypot(i - 4, j - 1, k - 7), [4, 1, 7]],
  ['a dip', (i, j, k) => (i === 2 && j === 2 && k === 6 ? -50 : 0), [2, 2, 6]],
  ['a flat top', (i, j, k) => Number(i < 3 && j > 5 && k < 5), [1, 7, 4]],
  ['the middle of a slope', (i) => i, [4, 4, 4]],
  ['nothing', () => NaN, [4, 4, 4]],
])('slices pass through %s', (_, value, through) => {
  const data = Float64Array.from({ length: 729 }, (_, at) =>
    value(Math.floor(at / 81), Math.floor(at / 9) % 9, at % 9),
  );
  expect(focusOf(ndarray(data, [9, 9, 9]))).toEqual(through);
});

test('a geometric series is a straight line on a logarithmic axis, and is also written as CSV', () => {
  const against = { name: 'step', unit: '', values: [0, 1, 4] };
  writeSeries(file('r'), { name: 'r', unit: 'V', values: [1, 0.1, 1e-4], against, logarithmic: true });
  expect(readFileSync(file('r.csv'), 'utf8')).toBe('"step","r (V)"\n0,1\n1,0.1\n4,0.0001\n');
  const { data, width } = PNG.sync.read(readFileSync(file('r.png')));
  const points = [];
  for (let at = 0; at < data.length; at += 4)
    if (data.readUIntBE(at, 3) === 0x31688e) points.push([(at / 4) % width, Math.floor(at / 4 / width)]);
  const [[x0, y0], [x1, y1]] = [points[0], points.at(-1)];
  expect(x1 - x0).toBeGreaterThan(500);
  expect(
    Math.max(...points.map(([x, y]) => Math.abs(y - y0 - ((x - x0) * (y1 - y0)) / (x1 - x0)))),
  ).toBeLessThan(5);
});
