/**
 * V8 reorders the arithmetic of a basic block breadth first, so in a long one nearly every value is spilled. Branches
 * that are never taken, and that need the values so far, hold it to the order of the source.
 */
import { effect, eq, operation, when } from '../build.js';
import { header } from '../cpu/intrinsics.js';
import { type Statement, type Variable, walk } from '../form.js';
import { isVector } from './text.js';

/** Lists of fewer statements are left alone, and longer ones get a branch after every so many values. */
const [MIN_STATEMENTS, VALUES_PER_BLOCK] = [90, 24];

export function heldInOrder(statements: readonly Statement[]): readonly Statement[] {
  if (statements.length < MIN_STATEMENTS) return statements;
  const unused = new Map<string, Variable>();
  let values = 0;
  return statements.flatMap((statement, index) => {
    walk([statement], (code) => code.kind === 'variable' && unused.delete(code.name));
    if (statement.kind !== 'declare' || !isVector(statement.variable.type)) return [statement];
    unused.set(statement.variable.name, statement.variable);
    if (++values % VALUES_PER_BLOCK !== 0) return [statement];
    // No header has an odd address. Each test differs, or V8 would know its outcome from the one before.
    const never = eq(operation('bitcast', 'i32', header), 2 * index + 1);
    const branch = when(never, [effect(operation('keep', 'void', ...unused.values()))]);
    unused.clear();
    return [statement, branch];
  });
}
