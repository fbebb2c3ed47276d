import { createHash } from 'node:crypto';
import { remember } from '../system/memo.js';
import { type FieldPart, isSmall } from '../volume/fields.js';
import {
  type Described,
  type Description,
  descriptionOf,
  type Repeat,
  type Space,
  spacesIn,
  type Stage,
  type Traced,
} from './description.js';
import { isTerm, type Operand, spell, type Term, termsUnder } from './terms.js';
import { traceUntil } from './trace/until.js';

function hash(value: unknown): string {
  const text = JSON.stringify(value, (_, part: unknown) => (typeof part === 'number' ? spell(part) : part));
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}

/** Minifiers swap the operands of these. */
const commutative = new Set(['add', 'mul', 'and', 'or', 'xor', 'eq', 'both', 'either']);

/** Hashes a graph from its leaves up, so that the order in which it was written does not count. */
function hashesOf(roots: readonly Operand[], params: readonly string[]): (operand: Operand) => string {
  const hashes = new Map<Term, string>();
  const nameOf = (operand: Operand): string => (isTerm(operand) ? hashes.get(operand)! : spell(operand));
  for (const term of termsUnder(roots)) {
    const args = term.args.map(nameOf);
    const data = term.op === 'param' ? params[term.data[0]] : term.data;
    // The two differ only on NaN, which does not make them different stencils.
    const op = term.op === 'same' ? 'eq' : term.op;
    hashes.set(term, hash([op, data, commutative.has(op) ? args.sort() : args]));
  }
  return nameOf;
}

function operatorIdentity({ reads, results }: Traced, { fields, params }: Description): unknown {
  const frozen = reads.filter(({ field, offset }) =>
    offset.some((by, axis) => by !== 0 && fields[field].boundary[axis][by < 0 ? 'low' : 'high'] === 'frozen'),
  );
  const nameOf = hashesOf(
    [...results.map(({ value }) => value), ...frozen.map(({ guard }) => guard)],
    Object.keys(params),
  );
  return [
    results.map(({ field, value }) => [field, nameOf(value)]),
    frozen.map(({ field, offset, guard }) => hash([field, offset, nameOf(guard)])).sort(),
    reads.some(({ field }) => fields[field].type === 'f64'),
  ];
}

/** What sets a field apart from a plain one. */
function formOf(field: FieldPart): unknown[] {
  return isSmall(field) || field.component !== undefined ? [field.axes, field.component] : [];
}

function fieldsIdentity({ fields }: Space): unknown {
  return fields.map((field) => [
    field.name,
    field.type,
    field.boundary.map(({ low, high }) => [low, high]),
    ...formOf(field),
  ]);
}

const untils = new WeakMap<Repeat, unknown>();

/** A tolerance decides how many steps an inner loop takes, so it is part of what the stencil computes. */
function untilIdentity(repeat: Repeat): unknown {
  return remember(untils, repeat, () => {
    const names = repeat.inner.reductions.map(({ name }) => name);
    const test = traceUntil(repeat.until!, names);
    return [repeat.every, test === undefined ? null : hashesOf([test], names)(test)];
  });
}

/** `known` are the params whose values come from a run, or from a stencil further out. */
function stencilIdentity(
  description: Description,
  spaces: readonly Space[],
  known: readonly string[],
): unknown[] {
  const { inits, stages, reductions, sources, receivers } = description;
  const identify = (operator: Traced) => operatorIdentity(operator, description);
  const gridOf = ({ volume }: Space) => spaces.findIndex((space) => space.volume === volume);
  const stageIdentity = (stage: Stage): unknown => {
    if (stage.kind === 'apply') return identify(stage);
    if (stage.kind === 'reduceInto') return [stage.kind, stage.op, identify(stage)];
    if (stage.kind === 'resample')
      return [stage.kind, stage.how, ...[stage.to, stage.from].map((end) => [gridOf(end), end.name])];
    const { inner, steps, until } = stage;
    const own = Object.entries(inner.params).filter(([name]) => !known.includes(name));
    const body = hash(stencilIdentity(inner, spaces, [...known, ...Object.keys(inner.params)]));
    return [stage.kind, gridOf(inner), steps, until && untilIdentity(stage), own.sort(), body];
  };
  return [
    inits.map(stageIdentity),
    stages.map(stageIdentity),
    reductions.map((reduction) => [reduction.name, reduction.op, identify(reduction)]),
    sources.map(({ field, positions }) => [field, positions]),
    receivers.map(({ name, field, positions }) => [name, field, positions]),
  ];
}

/**
 * A hash of what a stencil computes, whatever its params' values, its signals and the wording of its functions.
 * Checkpoints store it, so a change to it, or to the terms that an operator traces to, strands them.
 */
export function identityOf(stencil: Described): string {
  const description = descriptionOf(stencil);
  const spaces = spacesIn(description);
  return hash([
    fieldsIdentity(description),
    ...stencilIdentity(description, spaces, Object.keys(description.params)),
    ...spaces.slice(1).map((space) => [space.shape, fieldsIdentity(space)]),
  ]);
}

/** A hash of a stencil's init stages alone. */
export function initIdentityOf(stencil: Described): string {
  const description = descriptionOf(stencil);
  return hash(stencilIdentity(description, spacesIn(description), Object.keys(description.params))[0]);
}

function stageFamily(stage: Stage): unknown {
  if (stage.kind === 'repeat') return [stage.kind, stage.inner.stages.map(stageFamily)];
  if (stage.kind === 'resample') return [stage.kind, stage.how];
  return [
    stage.reads.map(({ field, offset }) => `${field} ${offset.join()}`).sort(),
    stage.results.map(({ field }) => field),
  ];
}

/** A hash of which cells a step reads and writes. Stencils that differ only in shape or in numbers share it. */
export function familyOf(stencil: Described): string {
  const { fields, stages } = descriptionOf(stencil);
  return hash([
    fields.map((field) => [
      field.name,
      field.type,
      field.boundary.map(({ low }) => low === 'periodic'),
      ...formOf(field),
    ]),
    stages.map(stageFamily),
  ]);
}
