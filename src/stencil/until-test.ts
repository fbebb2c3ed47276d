/**
 * An `until` that only tests the reductions, as terms that a worker can evaluate. On a small grid, asking the caller
 * takes longer than many steps.
 */
import { type Arithmetic, fold, isTerm, type Operand, type Term, termsUnder } from './terms.js';

export interface UntilTest {
  /** With a `param` leaf for each reduction. */
  readonly verdict: Operand;
}

export type CompiledUntil = (values: readonly number[]) => boolean | undefined;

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

/** Gives the test as a function. It has no verdict on a value that is not finite, which is for the caller to report. */
export function compileUntil({ verdict }: UntilTest): CompiledUntil {
  const terms = termsUnder([verdict]);
  const known: (number | boolean)[] = [];
  const operandOf = (operand: Operand) => (isTerm(operand) ? known[operand.id] : operand);
  return (values) => {
    if (!values.every(Number.isFinite)) return undefined;
    for (const term of terms) {
      const args = term.args.map(operandOf);
      known[term.id] = valueOf(term, args, values) ?? fold(term.op as Arithmetic, args as number[]);
    }
    return Boolean(operandOf(verdict));
  };
}
