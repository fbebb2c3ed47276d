/**
 * An `until` that only tests the reductions, as terms that a worker can evaluate. The worker then wakes the caller
 * only when the answer may be yes, which on a small grid takes longer than many steps.
 */
import { type Arithmetic, fold, isTerm, type Operand, type Term, termsUnder } from './terms.js';

export interface UntilTest {
  /** With a `param` leaf for each reduction. */
  readonly verdict: Operand;
}

function valueOf(
  { op, data }: Term,
  [a, b, c]: (number | boolean)[],
  values: readonly number[],
): number | boolean | undefined {
  if (op === 'param') return values[data[0]];
  if (op === 'select') return a ? b : c;
  if (op === 'not') return !a;
  if (op === 'both') return a && b;
  return op === 'either' ? a || b : undefined;
}

/** Gives a function that says whether the caller must be asked. A value that is not finite is always its to judge. */
export function mustAskWith({ verdict }: UntilTest): (values: readonly number[]) => boolean {
  const terms = termsUnder([verdict]);
  const known: (number | boolean)[] = [];
  const operandOf = (operand: Operand) => (isTerm(operand) ? known[operand.id] : operand);
  return (values) => {
    if (!values.every(Number.isFinite)) return true;
    for (const term of terms) {
      const args = term.args.map(operandOf);
      known[term.id] = valueOf(term, args, values) ?? fold(term.op as Arithmetic, args as number[]);
    }
    return Boolean(operandOf(verdict));
  };
}
