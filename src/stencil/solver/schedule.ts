/** Joins a straight list of work into as few operations as can be, since each costs a swap of halos. */
import { type FieldPass, hasWork } from '../field-pass.js';
import type { GridBuilder } from '../grid-builder.js';
import { canFuse, fuse, shiftedLoads } from '../passes/fuse.js';
import { groupStages, withFolds } from '../passes/grouping.js';
import { withoutDeadStores } from '../passes/liveness.js';
import type { Frequency } from '../passes/optimise.js';
import type { Pass, ReductionOp, SolverOperation, Sweeps } from '../program.js';

interface Folding {
  readonly kind: 'fold';
  readonly grid: GridBuilder;
  readonly pass: FieldPass;
  readonly op: ReductionOp;
  /** The scalar for each of the pass's folds. */
  readonly targets: readonly number[];
}

export type Work =
  | { readonly kind: 'stage'; readonly grid: GridBuilder; readonly pass: FieldPass }
  | { readonly kind: 'resample'; readonly grid: GridBuilder; readonly pass: FieldPass }
  | Folding
  | {
      readonly kind: 'points';
      readonly grid: GridBuilder;
      readonly passes: readonly Pass[];
      readonly injected: readonly number[];
    }
  | { readonly kind: 'operation'; readonly operation: Exclude<SolverOperation, Sweeps> }
  /** A loop that has been written out. */
  | { readonly kind: 'count'; readonly loop: number };

type OfKind<Kind> = Work & { kind: Kind };

/** Removes the work of one kind on one grid from the front of a queue, for as long as `accepts` it. */
function take<Kind extends Work['kind']>(
  queue: Work[],
  kind: Kind,
  grid: GridBuilder,
  accepts: (work: OfKind<Kind>, taken: readonly OfKind<Kind>[]) => boolean = () => true,
): OfKind<Kind>[] {
  const taken: OfKind<Kind>[] = [];
  const isNext = (work?: Work): work is OfKind<Kind> =>
    work?.kind === kind && 'grid' in work && work.grid === grid;
  for (let next = queue[0]; isNext(next) && accepts(next, taken); next = queue[0])
    taken.push(queue.shift() as OfKind<Kind>);
  return taken;
}

/** Whether a fold can be totalled together with others: it needs none of their results. */
function isIndependent({ grid, pass, targets }: Folding, earlier: readonly Folding[]): boolean {
  const pending = earlier.flatMap((fold) => fold.targets);
  return ![...targets, ...pass.nodes.map((node) => grid.smallFieldOf(node))].some((small) =>
    pending.includes(small!),
  );
}

/** Gives each fold one of the grid's reductions. Operations share those, since each starts them afresh. */
function numbered(
  folds: readonly Folding[],
  grid: GridBuilder,
): { passes: FieldPass[]; totals: Sweeps['totals'] } {
  const totals: Sweeps['totals'][number][] = [];
  const passes = folds.map(({ pass, op, targets }) => ({
    ...pass,
    folds: pass.folds.map((fold, index) => {
      const isFree = (reduction: number) => !totals.some((total) => total.reduction === reduction);
      let reduction = grid.reductions.findIndex((other, number) => other.op === op && isFree(number));
      if (reduction < 0) {
        const name = `${op} ${grid.reductions.length}`;
        reduction = grid.reductions.push(op === 'sum' ? { name, op, exact: true } : { name, op }) - 1;
      }
      totals.push({ reduction, small: targets[index] });
      return { ...fold, reduction };
    }),
  }));
  return { passes, totals };
}

/** A resample, with the stages after it that need its result only at the cell itself. */
function resampling(queue: Work[], grid: GridBuilder): FieldPass {
  let { pass } = queue.shift() as OfKind<'resample'>;
  take(queue, 'stage', grid, (next) => {
    const joins = shiftedLoads(pass, next.pass).length === 0 && canFuse(pass, next.pass, grid);
    if (joins) pass = fuse(pass, next.pass, grid);
    return joins;
  });
  return pass;
}

function sweeping(queue: Work[], grid: GridBuilder): { passes: Pass[]; totals: Sweeps['totals'] } {
  const all = grid.allFields();
  const stages = take(queue, 'stage', grid).map(({ pass }) => pass);
  const [points] = take(queue, 'points', grid);
  const { passes: folds, totals } = numbered(take(queue, 'fold', grid, isIndependent), grid);
  const groups = withoutDeadStores(
    groupStages(stages, () => all, grid),
    all,
  );
  return { passes: withFolds(groups, points ?? { passes: [], injected: [] }, folds, grid), totals };
}

/** An operation whose passes are not yet in a program. */
export type Draft =
  | Exclude<SolverOperation, Sweeps>
  | (Omit<Sweeps, 'grid' | 'passes'> & { readonly grid: GridBuilder; readonly passes: readonly Pass[] });

export function schedule(work: readonly Work[]): Draft[] {
  const queue: Work[] = work.filter(({ kind }) => kind !== 'count');
  const drafts: Draft[] = [];
  while (queue.length > 0) {
    const [next] = queue;
    if (next.kind === 'resample')
      drafts.push({ kind: 'sweeps', grid: next.grid, passes: [resampling(queue, next.grid)], totals: [] });
    else if ('grid' in next) drafts.push({ kind: 'sweeps', grid: next.grid, ...sweeping(queue, next.grid) });
    else drafts.push((queue.shift() as OfKind<'operation'>).operation);
  }
  const counts = work.flatMap((item) =>
    item.kind === 'count' ? [{ kind: 'repeat', loop: item.loop } as const] : [],
  );
  return [...drafts, ...counts];
}

/** Adds the drafts' passes to their grids. */
export function operationsOf(
  drafts: readonly Draft[],
  frequency: Frequency,
  grids: readonly GridBuilder[],
): SolverOperation[] {
  return drafts.flatMap((draft): SolverOperation[] => {
    if (draft.kind !== 'sweeps') return [draft];
    const { grid, passes } = draft;
    return passes.some(hasWork)
      ? [{ ...draft, grid: grids.indexOf(grid), passes: grid.sequence(passes, frequency) }]
      : [];
  });
}
