/**
 * A reduction's running total is four words, and zeros are its identity:
 *
 *     f32 sum    a sum and its rounding error, then the same for terms so large that they are scaled down
 *     f64 sum    a sum and its rounding error
 *     i32 sum    the low and high words of 64 bits
 *     extreme    a key of up to three words, which is larger for a better value and largest for NaN, then 1
 */
export const totals = /* js */ `
function sumOfF32(x = f32) {
  const large = magnitudeBits(x) >= 0x5f800000;
  return large ? u32x4(0, 0, asU32(x * ${2 ** -64}), 0) : u32x4(asU32(x), 0, 0, 0);
}

function addWithErrors(a = u32, aError = u32, b = u32, bError = u32) {
  const sum = twoSum(asF32(a), asF32(b));
  return u32x2(asU32(sum.x), asU32(sum.y + rounded(asF32(aError) + asF32(bError))));
}

function mergeF32Sums(a = u32x4, b = u32x4) {
  const small = addWithErrors(a.x, a.y, b.x, b.y);
  const large = addWithErrors(a.z, a.w, b.z, b.w);
  return u32x4(small.x, small.y, large.x, large.y);
}

function sumOfF64(x = f64) { return asU32x4(f64x2(x, 0)); }

function mergeF64Sums(a = u32x4, b = u32x4) {
  const p = asF64x2(a);
  const q = asF64x2(b);
  const sum = p.x + q.x;
  const fromQ = sum - p.x;
  return asU32x4(f64x2(sum, (p.x - (sum - fromQ)) + (q.x - fromQ) + (p.y + q.y)));
}

function sumOfI32(x = i32) { return u32x4(u32(x), u32(x >> 31), 0, 0); }

function mergeI32Sums(a = u32x4, b = u32x4) {
  const low = a.x + b.x;
  return u32x4(low, a.y + b.y + u32(low < a.x), 0, 0);
}

function maxKeyOfI32(x = i32) { return u32(x) ^ 0x80000000; }

function minKeyOfI32(x = i32) { return ~maxKeyOfI32(x); }

function maxKeyOfF32(x = f32) { return isNan(x) ? 0xffffffff : maxKeyOfI32(rank(x)); }

function minKeyOfF32(x = f32) { return isNan(x) ? 0xffffffff : minKeyOfI32(rank(x)); }

function maxOfF64(x = f64) {
  const bits = asU32x2(x);
  const flip = u32(i32(bits.y) >> 31);
  return x === x ? u32x4(bits.y ^ (flip | 0x80000000), bits.x ^ flip, 0, 1) : u32x4(0xffffffff, 0xffffffff, 0, 1);
}

function minOfF64(x = f64) { return maxOfF64(-x); }

// For keys of one word.
function mergeExtremes(a = u32x4, b = u32x4) { return max(a, b); }

function mergeLongExtremes(a = u32x4, b = u32x4) {
  const laterWins = b.y > a.y || (b.y === a.y && (b.z > a.z || a.w === 0));
  return b.x > a.x || (b.x === a.x && laterWins) ? b : a;
}
`;

/**
 * An exact sum is two unsigned integers, for the positive terms and then the negative, in limbs of 32 bits with the
 * lowest first. After each one's limbs come two that count its infinities, and two that count its NaNs.
 */
export const limbs = { lowestExponent: -1088, infinities: 68, nans: 70, perSign: 72 } as const;

/** Each of these gives the index of the first limb that a term adds to, then what it adds to three limbs. */
export const exactTerms = /* js */ `
// The term (high * 2^32 + low) * 2^exponent.
function limbsOf(negative = bool, low = u32, high = u32, exponent = i32) {
  const position = u32(exponent + ${-limbs.lowestExponent});
  const shift = position & 31;
  const first = (position >> 5) + u32(negative) * ${limbs.perSign};
  return u32x4(first, low << shift, (high << shift) | ((low >> 1) >> (31 - shift)), (high >> 1) >> (31 - shift));
}

function limbsOfNotFinite(negative = bool, undefinedValue = bool) {
  return u32x4(u32(undefinedValue ? ${limbs.nans} : ${limbs.infinities}) + u32(negative) * ${limbs.perSign}, 1, 0, 0);
}

function limbsOfI32(x = i32) { return limbsOf(x < 0, u32(intAbs(x)), 0, 0); }

function limbsOfF32(x = f32) {
  if (!isFinite(x)) return limbsOfNotFinite(hasMinus(x), isNan(x));
  return limbsOf(hasMinus(x), isZero(x) ? magnitudeBits(x) : significandOf(x), 0, max(lastBitExponent(x), -149));
}

function limbsOfF64(x = f64) {
  const bits = asU32x2(x);
  const biased = i32(bits.y >> 20) & 0x7ff;
  if (biased === 0x7ff) return limbsOfNotFinite(hasMinus64(x), x !== x);
  return limbsOf(hasMinus64(x), bits.x, (bits.y & 0xfffff) | (u32(biased > 0) << 20), max(biased, 1) - 1075);
}
`;
