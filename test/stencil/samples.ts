/** Operators as text, over the f64 fields `u` and `out` of one axis. Between them they use the whole language. */

export const options = {
  params: { gain: 1.5 },
  constants: {
    weights: [0.25, 0.5, 0.25],
    grid: [
      [1, 2, 3],
      [4, 5, 6],
    ],
    typed: Float32Array.of(2, 4),
    tissue: { fat: { k: 0.2 }, bone: { k: 0.4 } },
    name: 'u',
    on: true,
    sine: Math.sin,
  },
};

export const helpers = `{
  slope: (f, by = 1) => f(by) - f(-by),
  twice(f, x) { return f(f(x)); },
  clamp: function (x, low, high) { if (x < low) return low; if (x > high) return high; return x; },
}`;

const stage = (body) => `({ u }, values, at) => { const x = u(0), y = u(1); ${body} }`;
const value = (expression) => stage(`return { out: ${expression} };`);

export const samples = {
  'plain arguments': `function (f, v, at) { return { out: f.u(-1) * v.gain + at.index[0] / at.shape[0] + at.step }; }`,
  'nested patterns': `({ u: field }, { weights: [first, ...others], tissue: { fat: { k } }, missing = 7 }, { index: [i] }) =>
    ({ out: field(0) * first + others[1] * k + missing + i })`,
  'rest of an object': stage(
    `const { a, ...more } = { a: x, b: y, c: 3 }; return { out: a + more.b * more.c + (more.a ?? 9) };`,
  ),
  'rest after a numbered key': stage(
    `const { 0: a, ...more } = { 0: x, 1: y }; return { out: a + Object.keys(more).length };`,
  ),
  'rest after a key that varies by cell': stage(
    `const { [x > y ? 'a' : 'b']: a, ...more } = { a: x, b: y, c: 3 }; return { out: a * more.c + (more.a ?? 9) - 2 * (more.b ?? 5) };`,
  ),
  'rest and spread': stage(`const sum = (...xs) => xs.reduce((a, b) => a + b, 0); const o = [1];
    return { out: sum(...[x, y], u(...o), 2) + Math.max(...values.weights, x) };`),
  'object spread': stage(`const a = { out: x }; return { ...a, ...(y > 0 && { u: 5 }) };`),
  'computed names': `(fields, { name }) => ({ ['o' + 'ut']: fields[name](1) + fields[\`\${name}\`](2) })`,
  'counted loops':
    stage(`let sum = 0; for (let i = -1; i <= 1; i++) for (let j = 2; j--; ) sum += values.weights[i + 1] * u(i + j);
    let k = 0; while (k < 2) sum -= u(k++); do { sum *= 2; } while (false); return { out: sum };`),
  'for of': stage(
    `let sum = 0; for (const [a, b] of [[1, 2], [-1, 3]]) { if (u(a) > 2) continue; if (u(b) < -2) break; sum += u(a) * b; } return { out: sum };`,
  ),
  'for in': stage(
    `let sum = 0; for (const key in values.tissue) sum += values.tissue[key].k * x; return { out: sum };`,
  ),
  labels: stage(`let n = 0; outer: for (let i = 0; i < 3; i++) { for (let j = 0; j < 3; j++) {
    if (u(i + j) > 2) continue outer; if (u(i - j) < -2) break outer; n++; } n += 10; } return { out: n };`),
  'loop that cells leave early': stage(
    `let z = 0, i = 0; while (z * z < 4 && i < 20) { z = z * z + x / 4; i++; } return { out: i };`,
  ),
  'return from a loop': stage(
    `for (let i = 0; i < 4; i++) { if (u(i) > 1) { if (y < 0) return { out: i }; } } return { out: -1, u: y };`,
  ),
  'closures keep their counter': stage(`const reads = []; for (let i = 0; i < 3; i++) reads.push(() => u(i));
    return { out: reads[0]() - reads[2]() };`),
  'constants inside branches': stage(
    `let by, sum = 0; if (x > 0) { by = 1; sum = u(by); } else { for (by = 0; by < 2; by++) sum += u(-by); } return { out: sum };`,
  ),
  switch: stage(`let r = 0; switch (Math.floor(x)) { case 0: r += 1; case 1: r += 2; break; default: r += 4;
    case -1: if (y > 0) break; r += 8; break; case 3: return { out: 99 }; } return { out: r };`),
  'switch on text': stage(
    `switch (x > 0 ? 'up' : 'down') { case 'up': return { out: 1 }; case 'down': return { out: y }; }`,
  ),
  'compound assignment':
    stage(`let a = x; a += 2; a *= y; a -= 1; a /= 4; a %= 3; a **= 2; let b = a * 100; b |= 1; b <<= 2; b ^= 9; b >>= 1; b &= 255; b >>>= 1;
    let c = x; c ||= 5; c &&= y; let d; d ??= 2; return { out: a + b + c + d + a++ + --b };`),
  'operands of logic': value(
    `(x || y) + (x && y) + (x > 0 && y) + (y < 0 || 7) + !x + !!y + (x > 0) * 3 + (values.on ? 1 : 2)`,
  ),
  equality: value(
    `((x > 0) === (y > 0)) + ((x > 0) === 1) * 2 + ((x > 0) == 1) * 4 + (x !== y) * 8 + (values.no === undefined) * 16 + (typeof x === 'number') * 32`,
  ),
  aliases:
    stage(`const a = { n: 1 }, b = { n: 2 }; const one = x > 0 ? a : b; one.n += y; const l = [0, 0]; const m = l; if (y > 0) m[1] = x;
    return { out: a.n * 10 + b.n + l[1] };`),
  swap: stage(`let a = x, b = y; if (a > b) [a, b] = [b, a]; return { out: a * 10 + b };`),
  'chosen functions': stage(
    `const f = x > 0 ? (z) => z * 2 : Math.abs; const [p, q] = y > 0 ? [1, x] : [y, 2]; return { out: f(y) + p * q };`,
  ),
  'effects in operands': stage(
    `let n = 0; const bump = () => ++n; const r = (x > 0 && bump()) + (y > 0 ? bump() : 0); return { out: n * 10 + r };`,
  ),
  'recursion and hoisting': stage(
    `return { out: power(x, 3) }; function power(b, n) { return n === 0 ? 1 : b * power(b, n - 1); }`,
  ),
  helpers: `({ u }, { slope, twice, clamp, sine }) => ({ out: slope(u) + slope(u, 2) + twice((z) => clamp(z * 2, -3, 3), u(0)) + sine(u(0)) })`,
  'array methods':
    stage(`const near = [-1, 0, 1].map((d) => u(d)); let s = 0; near.forEach((v, i) => { s += v * i; });
    return { out: s + near.length + near.some((v) => v > 2) + near.every((v) => v > -3) * 2 + near.findIndex((v) => v < 0) + near.indexOf(y) + near.includes(0)
      + near.slice(1).concat([4], 5).at(-3) + near.reduceRight((a, b) => a / 2 + b) + [1, 2, 3].filter((k) => k > 1).flatMap((k) => [k, u(k)])[3] };`),
  median: value(
    `[-2, -1, 0, 1, 2].map((d) => u(d)).sort((a, b) => a - b)[2] + [[x, 1], [y, 2], [0, 3]].toSorted((a, b) => b[0] - a[0])[0][1]`,
  ),
  'entries of objects': `(fields) => Object.fromEntries(Object.entries(fields).map(([name, f]) => [name, f(1) + (typeof f === 'function')]))`,
  'made arrays': stage(`const a = Array.from({ length: 3 }, (_, i) => u(i)); const b = new Array(2).fill(x);
    return { out: a[2] + b[1] + Object.values(values.tissue).length + values.typed[1] + values.grid.flat()[4] };`),
  tables: value(`values.weights[at.index[0] % 4] + values.grid[x > 0 ? 1 : 0][Math.floor(y)]`),
  'tables of objects': value(
    `[{ k: 1 }, { k: x }][at.index[0] % 2].k + (values.weights[x] ?? 8) + values.tissue[y > 0 ? 'fat' : 'bone'].k`,
  ),
  histogram: stage(
    `const counts = [0, 0, 0]; for (const d of [-1, 0, 1]) counts[Math.abs(u(d) | 0) % 3]++; return { out: counts[0] + 10 * counts[2] };`,
  ),
  'optional chains': value(
    `(values.tissue?.fat.k ?? 1) + (values.none?.deep.er ?? 2) + (values.none?.() ?? x)`,
  ),
  'fields by branch': stage(
    `if (x > 1) return { u: 0 }; if (y > 1) return; const next = {}; if (x < 0) next.u = y; next.out = 1; return next;`,
  ),
  numbers: value(
    `(isNaN(x / y) ? 1 : 0) + Number.isFinite(1 / x) * 2 + Number.isInteger(x) * 4 + Math.min(x, Infinity) + Number.EPSILON * Math.PI + Number(x > 0)`,
  ),
  'neighbours that exist': value(`at.inside(1) ? y : at.inside(-2) + 0.5`),
};

export const cells = Float64Array.of(0, 1, -1, 2.5, 3, -3, 0, 0, -0.5, 1.25, 2, -2.5, 4, 0.5, -1, 1);
