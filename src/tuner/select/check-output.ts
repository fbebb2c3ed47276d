import { bytesOf, type FieldArray } from '../../volume/field-type.js';

/** Unlike devices may differ by this share of a field's largest value, through rounding. */
const ROUNDING = 1e-3;
/** Rounding can also tip a comparison, and so change this share of the cells outright. */
const TIPPED = 1e-3;

/** Cells that scratch data drove to infinity or NaN in `expected` are skipped, since GPUs need not keep those. */
function agreeWithinRounding(expected: FieldArray, actual: FieldArray): boolean {
  let largest = 0;
  for (const value of expected) if (Number.isFinite(value)) largest = Math.max(largest, Math.abs(value));
  let tipped = 0;
  for (let cell = 0; cell < expected.length; cell++) {
    if (!Number.isFinite(expected[cell])) continue;
    if (!Number.isFinite(actual[cell])) return false;
    if (Math.abs(actual[cell] - expected[cell]) > ROUNDING * largest) tipped++;
  }
  return tipped <= TIPPED * expected.length;
}

/** Whether two plans computed the same fields: `exactly`, if they ran on one kind of device. A new NaN never passes. */
export function outputsAgree(
  expected: readonly FieldArray[],
  actual: readonly FieldArray[],
  exactly: boolean,
): boolean {
  return expected.every((wanted, field) => {
    const got = actual[field];
    if (Buffer.compare(bytesOf(wanted), bytesOf(got)) === 0) return true;
    if (wanted.length !== got.length) return false;
    // Two NaNs may differ in their bits.
    return exactly
      ? wanted.every((value, cell) => Object.is(value, got[cell]))
      : agreeWithinRounding(wanted, got);
  });
}
