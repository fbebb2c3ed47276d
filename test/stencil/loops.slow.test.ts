import { parse } from './harness.js';
import { inspect, on } from './inspect.js';

describe('large loops', () => {
  const rolledSize = (made) => inspect(made, 1).passes[0].rolled?.nodes.length;
  const window = (reach, body) =>
    `for (let i = -${reach}; i <= ${reach}; i++) for (let j = -${reach}; j <= ${reach}; j++) { ${body} }`;
  const filter = (shape, type, boundary, body) =>
    on(shape, { a: type, out: 'f64' }, boundary).apply(parse(`({ a }) => { ${body} }`));

  test.each([
    [
      [
        { low: 'reflect', high: 'antisymmetric' },
        { low: { fixed: 2 }, high: 'symmetric' },
      ],
    ],
    [
      [
        { low: 'extrapolate', high: { gradient: 0.3 } },
        { low: { wall: 0.1 }, high: 'edge' },
      ],
    ],
    [[{ low: 'frozen', high: 'symmetric' }, 'periodic']],
  ])('a weighted window stays a loop under %j', (boundary) => {
    const body = `let s = 0; ${window(11, 's += a(i, j) * (i + j / 64 + 0.3);')} return { out: s };`;
    expect(rolledSize(filter([12, 12], 'f64', boundary, body))).toBeLessThan(250);
  });

  test.each([
    ['a box of bytes', 'u8', `let s = 0; ${window(8, 's += a(i, j);')} return { out: s / 289 };`],
    [
      'a bilateral filter',
      'f64',
      `let s = 0, n = 0; ${window(7, 'const w = Math.exp(a(i, j) * a(0, 0) - i * i); s += w * a(i, j); n += w;')} return { out: s / n };`,
    ],
  ])('so does %s', (_, type, body) =>
    expect(rolledSize(filter([9, 10], type, 'reflect', body))).toBeLessThan(400),
  );

  test.each([
    [
      'median',
      'let c = 0; for (let b = 0; b < 256; b++) { c += h[b]; if (c > 4) return { out: b }; } return { out: -1 };',
    ],
    [
      'mode',
      'let most = 0, out = 0; h.forEach((c, b) => { if (c > most) [most, out] = [c, b]; }); return { out };',
    ],
    [
      'entropy',
      'let out = 0; for (const c of h) if (c > 0) out -= (c / 9) * Math.log2(c / 9); return { out };',
    ],
  ])('the %s of a local histogram is a loop over its bins', (_, body) => {
    const counts = `const h = Array(256).fill(0); ${window(1, 'h[a(i, j)]++;')}`;
    expect(rolledSize(filter([3, 4], 'u8', 'reflect', `${counts} ${body}`))).toBeLessThan(400);
  });
});
