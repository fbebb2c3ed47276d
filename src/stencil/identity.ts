import { createHash } from 'node:crypto';
import { type Described, type Description, descriptionOf } from './description.js';
import { isTerm, type Operand, spell, type Term, termsUnder } from './terms.js';
import type { Traced } from './trace/operator.js';

function hash(value: unknown): string {
  const text = JSON.stringify(value, (_, part: unknown) => (typeof part === 'number' ? spell(part) : part));
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}

/** Minifiers swap the operands of these. */
const commutative = new Set(['add', 'mul', 'and', 'or', 'xor', 'eq', 'both', 'either']);

/** Hashes a graph from its leaves up, so that the order in which it was written does not count. */
function operatorIdentity({ reads, results }: Traced, { fields, params }: Description): unknown {
  const frozen = reads.filter(({ field, offset }) =>
    offset.some((by, axis) => by !== 0 && fields[field].boundary[axis][by < 0 ? 'low' : 'high'] === 'frozen'),
  );
  const hashes = new Map<Term, string>();
  const nameOf = (operand: Operand): string => (isTerm(operand) ? hashes.get(operand)! : spell(operand));
  for (const term of termsUnder([
    ...results.map(({ value }) => value),
    ...frozen.map(({ guard }) => guard),
  ])) {
    const args = term.args.map(nameOf);
    const data = term.op === 'param' ? params[term.data[0]] : term.data;
    // The two differ only on NaN, which does not make them different stencils.
    const op = term.op === 'same' ? 'eq' : term.op;
    hashes.set(term, hash([op, data, commutative.has(op) ? args.sort() : args]));
  }
  return [
    results.map(({ field, value }) => [field, nameOf(value)]),
    frozen.map(({ field, offset, guard }) => hash([field, offset, nameOf(guard)])).sort(),
    reads.some(({ field }) => fields[field].type === 'f64'),
  ];
}

/**
 * A hash of what a stencil computes, whatever its params' values, its signals and the wording of its functions.
 * Checkpoints store it, so a change to it, or to the terms that an operator traces to, strands them.
 */
export function identityOf(stencil: Described): string {
  const description = descriptionOf(stencil);
  const { fields, inits, stages, reductions, sources, receivers } = description;
  const identify = (operator: Traced) => operatorIdentity(operator, description);
  return hash([
    fields.map(({ name, type, boundary }) => [name, type, boundary.map(({ low, high }) => [low, high])]),
    inits.map(identify),
    stages.map(identify),
    reductions.map((reduction) => [reduction.name, reduction.op, identify(reduction)]),
    sources.map(({ field, positions }) => [field, positions]),
    receivers.map(({ name, field, positions }) => [name, field, positions]),
  ]);
}

/** A hash of which cells a step reads and writes. Stencils that differ only in shape or in numbers share it. */
export function familyOf(stencil: Described): string {
  const { fields, stages } = descriptionOf(stencil);
  return hash([
    fields.map(({ name, type, boundary }) => [name, type, boundary.map(({ low }) => low === 'periodic')]),
    stages.map(({ reads, results }) => [
      reads.map(({ field, offset }) => `${field} ${offset.join()}`).sort(),
      results.map(({ field }) => field),
    ]),
  ]);
}
