export const factorial = (n: number): number => (n < 2 ? 1 : n * factorial(n - 1));

const terms = (count: number, term: (n: number) => number): number[] =>
  Array.from({ length: count }, (_, n) => term(n));

/** Taylor coefficients after the leading terms, enough for f32 over each function's reduced range. */
export const series = {
  /** exp r = 1 + r + r² p(r) */
  exp: terms(7, (n) => 1 / factorial(n + 2)),
  /** 2 atanh s = 2s + s³ p(s²) */
  log: terms(5, (n) => 2 / (2 * n + 3)),
  /** sin r = r - r³ p(r²) */
  sin: terms(4, (n) => (-1) ** n / factorial(2 * n + 3)),
  /** cos r = 1 - r² p(r²) */
  cos: terms(5, (n) => (-1) ** n / factorial(2 * n + 2)),
  /** atan t = t - t³ p(t²) */
  atan: terms(9, (n) => (-1) ** n / (2 * n + 3)),
};

/** An expression in the library's notation by Horner's rule, with the constant term first. */
export function polynomial(variable: string, coefficients: readonly number[]): string {
  return coefficients
    .map((coefficient) => coefficient.toPrecision(9))
    .reduceRight((inner, coefficient) => `${coefficient} + ${variable} * (${inner})`);
}
