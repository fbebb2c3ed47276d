/** Where JavaScript's arithmetic in f64 differs from C's. A target that has f64 follows IEEE 754, and has the rest. */
export const doubles = /* js */ `
function hasMinus64(x = f64) { return asI64(x) < 0; }

function mathMin64(a = f64, b = f64) { return b !== b || b < a || (b === a && hasMinus64(b)) ? b : a; }

function mathMax64(a = f64, b = f64) { return b !== b || b > a || (b === a && hasMinus64(a)) ? b : a; }

// C takes 1 to any power to be 1.
function mathPow64(x = f64, y = f64) { return abs(x) === 1 && !(abs(y) < f64(Infinity)) ? f64(NaN) : pow(x, y); }

// x | 0
function toInt64(x = f64) {
  const whole = trunc(x);
  const rest = whole - floor(whole / ${2 ** 32}) * ${2 ** 32};
  return i32(u32(rest === rest ? rest : 0));
}
`;
