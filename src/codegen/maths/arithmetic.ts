/**
 * JavaScript's arithmetic in f32 and i32. A WebGPU driver may fuse and reorder floating-point operations, assume that
 * no value is NaN, and do either differently in each kernel. So results pass through `rounded`, which such a compiler
 * cannot see into, and special values are recognised by their bits.
 */
export const arithmetic = /* js */ `
function magnitudeBits(x = f32) { return asU32(x) & 0x7fffffff; }

function isNan(x = f32) { return magnitudeBits(x) > 0x7f800000; }

function isFinite(x = f32) { return magnitudeBits(x) < 0x7f800000; }

// Subnormal numbers count as zero.
function isZero(x = f32) { return magnitudeBits(x) < 0x00800000; }

function hasMinus(x = f32) { return asI32(x) < 0; }

function timesSignOf(x = f32, other = f32) { return asF32(asU32(x) ^ (asU32(other) & 0x80000000)); }

function significandOf(x = f32) { return (asU32(x) & 0x7fffff) | 0x800000; }

// |x| is significandOf(x) times two to this power.
function lastBitExponent(x = f32) { return i32(magnitudeBits(x) >> 23) - 150; }

// An integer that sorts as x does, with -0 below 0.
function rank(x = f32) {
  const bits = asI32(x);
  return bits ^ ((bits >> 31) & 0x7fffffff);
}

function mathMin(a = f32, b = f32) { return isNan(b) || (!isNan(a) && rank(b) < rank(a)) ? b : a; }

function mathMax(a = f32, b = f32) { return isNan(b) || (!isNan(a) && rank(b) > rank(a)) ? b : a; }

// x | 0
function toInt(x = f32) {
  const shift = lastBitExponent(x);
  const whole = shift >= 0 ? significandOf(x) << shift : significandOf(x) >> min(-shift, 31);
  return shift > 31 ? 0 : i32(hasMinus(x) ? 0 - whole : whole);
}

// Division by 0 or by -1 may trap.
function safeDivisor(b = i32) { return b === 0 || b === -1 ? 1 : b; }

function intQuotient(a = i32, b = i32) { return b === 0 || b === -1 ? wrappingMul(a, b) : a / safeDivisor(b); }

function intRemainder(a = i32, b = i32) { return a % safeDivisor(b); }

function intAbs(a = i32) { return max(a, wrappingSub(0, a)); }

function quotient(a = f32, b = f32) { return rounded(a / b); }

function squareRoot(x = f32) { return rounded(sqrt(x)); }

// a % b, exactly, by long division of the significands.
function mathRem(a = f32, b = f32) {
  if (!isFinite(a) || isNan(b) || isZero(b)) return NaN;
  if (magnitudeBits(a) < magnitudeBits(b)) return a;
  let rest = significandOf(a) % significandOf(b);
  for (let shift = lastBitExponent(a) - lastBitExponent(b); shift > 0; shift -= 8) {
    rest = (rest << min(shift, 8)) % significandOf(b);
  }
  return timesSignOf(rounded(f32(rest) * ${2 ** -23}) * asF32(asU32(b) & 0x7f800000), a);
}

function wrapped(index = i32, size = i32) {
  const rest = index % size;
  return rest < 0 ? rest + size : rest;
}

// a + b, and what rounding took from it.
function twoSum(a = f32, b = f32) {
  const sum = rounded(a + b);
  const fromB = rounded(sum - a);
  return f32x2(sum, rounded(rounded(a - rounded(sum - fromB)) + rounded(b - fromB)));
}

// a * b, and what rounding took from it. Halves of 12 bits multiply exactly.
function twoProduct(a = f32, b = f32) {
  const product = rounded(a * b);
  const high = f32x2(asF32(asU32(a) & 0xfffff000), asF32(asU32(b) & 0xfffff000));
  const low = f32x2(rounded(a - high.x), rounded(b - high.y));
  const rest = rounded(rounded(rounded(high.x * high.y - product) + high.x * low.y) + low.x * high.y);
  return f32x2(product, rounded(rest + low.x * low.y));
}
`;

/** A GPU may be a few units off in the last place, which would make `Math.floor(6 / 3)` 1. One correction mends that. */
export const refinedDivision = /* js */ `
function corrected(estimate = f32, correction = f32) {
  return isFinite(correction) && !isZero(correction) ? rounded(estimate + correction) : estimate;
}

function quotient(a = f32, b = f32) {
  const estimate = rounded(a / b);
  return corrected(estimate, rounded(rounded(fma(-estimate, b, a)) / b));
}

function squareRoot(x = f32) {
  const estimate = rounded(sqrt(x));
  return corrected(estimate, rounded(rounded(fma(-estimate, estimate, x)) / (2.0 * estimate)));
}
`;
