/** From a user's function to a checked, lowered operator. */
import { isDeepStrictEqual } from 'node:util';
import { HaloclineError } from '../system/errors.js';
import { describeAxes, isSmall } from '../volume/fields.js';
import type { Operator, Setting } from './description.js';
import { nodesUnder } from './field-pass.js';
import { limits } from './limits.js';
import { lowerOperator } from './lower/operator.js';
import { TOO_MANY_OPERATIONS } from './terms.js';
import { type Role, traceOperator } from './trace/operator.js';

/** A field of fewer axes has one value for many cells, so nothing that differs among them may go into it. */
function checkAxes({ title, reads, results, lowered }: Operator, { fields }: Setting): void {
  for (const { field: written } of results) {
    const target = fields[written!];
    if (!isSmall(target)) continue;
    const refuse = (cause: string, remedy: string): never => {
      throw new HaloclineError(`${title} writes ${describeAxes(target)}, but ${cause}. ${remedy}`);
    };
    const hasMore = ({ field }: { field?: number }) => fields[field!].axes.length > target.axes.length;
    for (const { field } of results.filter(hasMore))
      refuse(
        `also writes ${describeAxes(fields[field!])}, which has more axes`,
        'Write each in a stage of its own.',
      );
    const toReduce = 'To take a sum, minimum or maximum over the axes that it lacks, use reduceInto.';
    for (const { field } of reads.filter(hasMore))
      refuse(`reads ${describeAxes(fields[field])}, which has more axes`, toReduce);

    const store = lowered.stores.find(({ slot }) => slot === written);
    const isLacking = (axis: number) => !target.axes.includes(axis);
    for (const node of store ? nodesUnder(lowered, store.node) : []) {
      if (node.op === 'load' && fields[node.field].axes.some(isLacking))
        refuse(`its value comes from ${describeAxes(fields[node.field])}, which has another axis`, toReduce);
      if ('axis' in node && isLacking(node.axis))
        refuse(
          `its value depends on where the cell is along axis ${node.axis}`,
          'Use at.index and at.inside only on the axes that it has.',
        );
    }
  }
}

function build(fn: unknown, role: Role, title: string, setting: Setting): Operator {
  const conversions = { enabled: true, used: false };
  const make = (enabled: boolean): Operator => {
    conversions.enabled = enabled;
    const traced = traceOperator(fn, role, title, setting, conversions);
    return { ...traced, fn, lowered: lowerOperator(traced, setting) };
  };
  const exact = make(true);
  if (!conversions.used) return exact;
  // A typed array's conversions are no part of a stencil's identity when they change no node.
  try {
    const plain = make(false);
    return isDeepStrictEqual(plain.lowered, exact.lowered) ? plain : exact;
  } catch {
    return exact;
  }
}

export function operatorOf(fn: unknown, role: Role, title: string, setting: Setting): Operator {
  try {
    const operator = build(fn, role, title, setting);
    if (role.kind === 'stage') checkAxes(operator, setting);
    return operator;
  } catch (error) {
    if (error !== TOO_MANY_OPERATIONS) throw error;
    throw new HaloclineError(
      `${title} needs more than ${limits.operations} operations for each cell. Shorten its loops or its reach, or split it into several stages.`,
    );
  }
}
