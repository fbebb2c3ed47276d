import { polynomial, series } from './series.js';

/** ln 2 in two parts. The first is short enough that its product with any exponent is exact. */
const LN2_HIGH = 0.693145751953125;
const LN2_LOW = Math.LN2 - LN2_HIGH;

/**
 * `Math`'s exponentials, logarithms and their relatives. The same code serves every GPU. WGSL lacks some,
 * leaves others undefined for part of their domain, and lets the rest lose most of their digits near 0 or 1.
 */
export const exponentials = /* js */ `
// x times 2 to the n, in two steps since 2 to the n may not be an f32.
function scaled(x = f32, n = i32) {
  const first = n >> 1;
  return rounded(rounded(x * asF32((first + 127) << 23)) * asF32((n - first + 127) << 23));
}

// (n, p) such that e to the power x + tail is (1 + p) times 2 to the n.
function expParts(x = f32, tail = f32) {
  const bounded = clamp(x, -120.0, 120.0);
  const n = nearest(bounded * ${Math.LOG2E});
  const r = rounded(rounded(bounded - n * ${LN2_HIGH}) + rounded(tail - n * ${LN2_LOW}));
  return f32x2(n, rounded(r + r * r * (${polynomial('r', series.exp)})));
}

// e to the power x + tail, times 2 to the n.
function scaledExp(x = f32, tail = f32, n = i32) {
  const parts = expParts(x, tail);
  return isNan(x) ? x : scaled(rounded(1.0 + parts.y), i32(parts.x) + n);
}

function mathExp(x = f32) { return scaledExp(x, 0.0, 0); }

function mathExpm1(x = f32) {
  if (isNan(x) || isZero(x)) return x;
  const parts = expParts(x, 0.0);
  if (x > 20.0) return scaled(rounded(1.0 + parts.y), i32(parts.x));
  const power = scaled(1.0, i32(parts.x));
  return rounded(power * parts.y + rounded(power - 1.0));
}

// (k, f) such that x is (1 + f) times 2 to the k, with 1 + f within a factor of root 2 of 1.
function logParts(x = f32) {
  const k = (asI32(x) - 0x3f3504f3) >> 23;
  return f32x2(f32(k), rounded(asF32(asI32(x) - (k << 23)) - 1.0));
}

// With s = f / (2 + f), log(1 + f) is s times the sum of 2 and this.
function logSeries(s = f32) {
  const z = s * s;
  return rounded(z * (${polynomial('z', series.log)}));
}

// The logarithm of x, in the base in which log 2 is two.x + two.y and log e is e.
function logarithm(x = f32, two = f32x2, e = f32) {
  if (isZero(x)) return -Infinity;
  if (hasMinus(x) || !isFinite(x)) return hasMinus(x) ? NaN : x;
  const parts = logParts(x);
  const s = quotient(parts.y, 2.0 + parts.y);
  const natural = rounded(parts.y - s * rounded(parts.y - logSeries(s)));
  return rounded(parts.x * two.x + rounded(natural * e + parts.x * two.y));
}

function mathLog(x = f32) { return logarithm(x, f32x2(${LN2_HIGH}, ${LN2_LOW}), 1.0); }

function mathLog2(x = f32) { return logarithm(x, f32x2(1.0, 0.0), ${Math.LOG2E}); }

// Exact for powers of ten, so that digits can be counted.
function mathLog10(x = f32) {
  const estimate = logarithm(x, f32x2(0.301025390625, ${Math.log10(2) - 0.301025390625}), ${Math.LOG10E});
  const whole = nearest(clamp(estimate, 0.0, 10.0));
  return isFinite(x) && wholePower(10.0, u32(whole)) === x ? whole : estimate;
}

function mathLog1p(x = f32) {
  if (isZero(x)) return x;
  const sum = twoSum(1.0, x);
  const most = mathLog(sum.x);
  return isFinite(most) ? rounded(most + quotient(sum.y, sum.x)) : most;
}

function wholePower(x = f32, n = u32) {
  let result = 1.0;
  let square = x;
  for (let rest = n; rest > 0; rest >>= 1) {
    if ((rest & 1) === 1) result = rounded(result * square);
    square = rounded(square * square);
  }
  return result;
}

// For positive, finite x and finite y. Small whole powers come out exact.
function positivePower(x = f32, y = f32) {
  const parts = logParts(x);
  if (y === 0.5) return squareRoot(x);
  if (y === trunc(y)) {
    if (parts.y === 0.0) return scaled(1.0, i32(clamp(parts.x * y, -200.0, 200.0)));
    const product = wholePower(x, u32(min(abs(y), 25.0)));
    if (abs(y) <= 3.0 || (x === trunc(x) && product <= ${2 ** 24})) {
      return y < 0.0 ? quotient(1.0, product) : product;
    }
  }
  // y magnifies the logarithm's error, so that is found to twice the precision.
  const below = twoSum(2.0, parts.y);
  const s = quotient(parts.y, below.x);
  const back = twoProduct(s, below.x);
  const sTail = quotient(rounded(rounded(parts.y - back.x) - back.y) - s * below.y, below.x);
  const most = twoSum(parts.x * ${LN2_HIGH}, 2.0 * s);
  const small = rounded(most.y + parts.x * ${LN2_LOW} + 2.0 * sTail * (1.0 + s * s));
  const natural = twoSum(most.x, rounded(small + s * logSeries(s)));
  const exponent = twoProduct(y, natural.x);
  return scaledExp(exponent.x, abs(exponent.x) < 120.0 ? exponent.y + y * natural.y : 0.0, 0);
}

function mathPow(x = f32, y = f32) {
  if (isZero(y)) return 1.0;
  const size = abs(x);
  if (isNan(x) || isNan(y) || (!isFinite(y) && size === 1.0)) return NaN;
  let result = (size > 1.0) === (y > 0.0) ? Infinity : 0.0;
  if (isFinite(x) && isFinite(y) && !isZero(x)) {
    if (hasMinus(x) && y !== trunc(y)) return NaN;
    result = positivePower(size, y);
  }
  return y === trunc(y) && (toInt(y) & 1) === 1 ? timesSignOf(result, x) : result;
}

function mathCbrt(x = f32) {
  if (isZero(x) || !isFinite(x)) return x;
  const n = (lastBitExponent(x) + 23) / 3;
  const cube = scaled(abs(x), -3 * n);
  let root = rounded(exp2(log2(cube) / 3.0));
  for (let turn = 0; turn < 2; turn += 1) {
    root = rounded(root - rounded(root - quotient(cube, rounded(root * root))) / 3.0);
  }
  return timesSignOf(scaled(root, n), x);
}

function mathSinh(x = f32) {
  if (abs(x) > 20.0) return timesSignOf(scaledExp(abs(x), 0.0, -1), x);
  const grown = mathExpm1(abs(x));
  return timesSignOf(rounded(0.5 * (grown + quotient(grown, grown + 1.0))), x);
}

function mathCosh(x = f32) {
  const halved = scaledExp(abs(x), 0.0, -1);
  return rounded(halved + quotient(0.25, halved));
}

function mathTanh(x = f32) {
  const grown = mathExpm1(2.0 * mathMin(abs(x), 10.0));
  return timesSignOf(quotient(grown, grown + 2.0), x);
}

function mathAsinh(x = f32) {
  const size = abs(x);
  if (size > 1.0e9) return timesSignOf(rounded(mathLog(size) + ${Math.LN2}), x);
  return timesSignOf(mathLog1p(rounded(size + quotient(x * x, 1.0 + squareRoot(1.0 + x * x)))), x);
}

function mathAcosh(x = f32) {
  if (x < 1.0) return NaN;
  if (x > 1.0e9) return rounded(mathLog(x) + ${Math.LN2});
  const excess = rounded(x - 1.0);
  return mathLog1p(rounded(excess + squareRoot(excess * (excess + 2.0))));
}

function mathAtanh(x = f32) {
  return timesSignOf(rounded(0.5 * mathLog1p(quotient(2.0 * abs(x), rounded(1.0 - abs(x))))), x);
}
`;
