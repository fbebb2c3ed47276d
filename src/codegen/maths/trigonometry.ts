import { variable } from '../build.js';
import type { Variable } from '../form.js';
import { polynomial, series } from './series.js';

export const twoOverPiWords: Variable = {
  ...variable('u32*', 'twoOverPiWords'),
  values: [0, 0xa2f9836e, 0x4e441529, 0xfc2757d1, 0xf534ddc0, 0xdb629599, 0x3c439041, 0xfe5163ab],
};

/** `Math`'s circular functions. WGSL promises only 11 bits of a sine, and none beyond ±π. */
export const trigonometry = /* js */ `
// The high 32 bits of the product of a 24-bit and a 32-bit number.
function highProduct(a = u32, b = u32) {
  const aParts = u32x2(a >> 16, a & 0xffff);
  const bParts = u32x2(b >> 16, b & 0xffff);
  const middle = aParts.y * bParts.x + ((aParts.y * bParts.y) >> 16);
  return aParts.x * bParts.x + (middle >> 16) + (((middle & 0xffff) + aParts.x * bParts.y) >> 16);
}

// 32 bits of 2 / pi. Position 32 is the first after the binary point.
function twoOverPi(position = u32) {
  const shift = position & 31;
  return (twoOverPiWords[position >> 5] << shift) | ((twoOverPiWords[(position >> 5) + 1] >> 1) >> (31 - shift));
}

// (q, r) such that |x| is r more than q quarter turns. Integers keep it accurate for any x (Payne and Hanek).
function quarterTurns(x = f32) {
  if (!isFinite(x)) return f32x2(0.0, NaN);
  if (abs(x) < 0.785) return f32x2(0.0, abs(x));
  const position = u32(lastBitExponent(x) + 30);
  const digits = significandOf(x);
  const second = twoOverPi(position + 32);
  const carried = highProduct(digits, twoOverPi(position + 64));
  const low = digits * second + carried;
  const high = digits * twoOverPi(position) + highProduct(digits, second) + u32(low < carried);
  const turns = (high + 0x20000000) >> 30;
  const rest = rounded(f32(i32(high - (turns << 30) + (low >> 31))) + f32(i32(low)) * ${2 ** -32});
  return f32x2(f32(turns), rounded(rest * ${Math.PI / 2 ** 31}));
}

// The sine of r more than a whole number of quarter turns.
function sineAfter(turns = f32, r = f32) {
  const z = r * r;
  const sine = r - r * z * (${polynomial('z', series.sin)});
  const cosine = 1.0 - z * (${polynomial('z', series.cos)});
  const size = rounded((u32(turns) & 1) === 1 ? cosine : sine);
  return (u32(turns) & 2) === 2 ? -size : size;
}

function mathSin(x = f32) {
  const angle = quarterTurns(x);
  return timesSignOf(sineAfter(angle.x, angle.y), x);
}

function mathCos(x = f32) {
  const angle = quarterTurns(x);
  return sineAfter(angle.x + 1.0, angle.y);
}

function mathTan(x = f32) {
  const angle = quarterTurns(x);
  return timesSignOf(quotient(sineAfter(angle.x, angle.y), sineAfter(angle.x + 1.0, angle.y)), x);
}

function mathAtan(x = f32) {
  const size = abs(x);
  // The angle is parts.z more than the one whose tangent is parts.x / parts.y.
  let parts = f32x4(size, 1.0, 0.0, 0.0);
  if (size > ${Math.SQRT2 - 1}) parts = f32x4(size - 1.0, size + 1.0, ${Math.PI / 4}, 0.0);
  if (size > ${Math.SQRT2 + 1}) parts = f32x4(-1.0, size, ${Math.PI / 2}, 0.0);
  const t = quotient(parts.x, parts.y);
  const z = t * t;
  return timesSignOf(rounded(parts.z + rounded(t - t * z * (${polynomial('z', series.atan)}))), x);
}

function mathAtan2(y = f32, x = f32) {
  if (isNan(x) || isNan(y)) return NaN;
  const slope = !isFinite(x) && !isFinite(y) ? 1.0 : quotient(abs(y), abs(x));
  const angle = mathAtan(isZero(y) ? 0.0 : slope);
  return timesSignOf(hasMinus(x) ? rounded(${Math.PI} - angle) : angle, y);
}

// The other short side of a right triangle whose hypotenuse is 1.
function otherSide(x = f32) { return squareRoot(rounded(1.0 - x) * rounded(1.0 + x)); }

function mathAsin(x = f32) { return mathAtan2(x, otherSide(x)); }

function mathAcos(x = f32) { return mathAtan2(otherSide(x), x); }
`;
