/** Decides which stages share a pass. The choice never depends on the plan or the device. */
import { type FieldPass, type GridSpec, hasWork, isCentred, keepingStores, loadsOf } from '../field-pass.js';
import { assumeInterior } from '../interior.js';
import type { Pass } from '../program.js';
import { ONE_OFF_OPERATIONS, OPERATIONS_PER_BYTE, traffic, weightOf } from './cost.js';
import { canFuse, fuse, shiftedLoads } from './fuse.js';
import { liveFields } from './liveness.js';

function interiorForm(kernel: FieldPass, { shape }: GridSpec): FieldPass {
  return assumeInterior(kernel, [...shape.keys()]);
}

function cost(kernel: FieldPass, grid: GridSpec): number {
  return interiorForm(kernel, grid).nodes.reduce((sum, node) => sum + weightOf(node), 0);
}

/** Fusing across an offset computes the first kernel again for each neighbour, which has to be worth it. */
function pays(
  kernels: FieldPass[],
  live: readonly ReadonlySet<number>[],
  isOneOff: boolean,
  grid: GridSpec,
): boolean {
  const excess = (measure: typeof cost, [first, second, fused]: FieldPass[]) =>
    measure(fused, grid) - measure(first, grid) - measure(second, grid);
  if (isOneOff) return excess(cost, kernels) <= ONE_OFF_OPERATIONS;
  const kept = kernels.map((kernel, index) => keepingStores(kernel, live[Math.min(index, 1)]));
  return excess(cost, kept) <= -excess(traffic, kept) * OPERATIONS_PER_BYTE;
}

/** Fuses neighbouring stages. `readAfter` gives the fields that are read after some stages, on most steps. */
export function groupStages(
  stages: readonly FieldPass[],
  readAfter: (stages: readonly FieldPass[]) => ReadonlySet<number>,
  grid: GridSpec,
): FieldPass[] {
  if (stages.length < 2) return [...stages];
  const live = liveFields(stages, readAfter(stages));
  // A frozen side hands a field's old values on, but that does not make a pipeline an iteration.
  const interiors = stages.map((stage) => interiorForm(stage, grid));
  const fedBack = liveFields(interiors, readAfter(interiors));
  const groups: FieldPass[] = [];
  stages.forEach((stage, index) => {
    if (stage.stores.length === 0) return;
    const last = groups.at(-1);
    if (last && canFuse(last, stage, grid)) {
      const fused = fuse(last, stage, grid);
      const isOneOff = !stage.stores.some(({ slot }) => fedBack[index + 1].has(slot));
      if (
        shiftedLoads(last, stage).length === 0 ||
        pays([last, stage, fused], live.slice(index), isOneOff, grid)
      ) {
        groups[groups.length - 1] = fused;
        return;
      }
    }
    groups.push(stage);
  });
  return groups;
}

/** Adds each reduction to the first kernel that can take it without computing anything again, or after them. */
function groupFolds(start: readonly FieldPass[], folds: readonly FieldPass[], grid: GridSpec): FieldPass[] {
  const groups = [...start];
  for (const fold of folds) {
    const index = groups.findIndex(
      (group) => shiftedLoads(group, fold).length === 0 && canFuse(group, fold, grid),
    );
    if (index < 0) groups.push(fold);
    else groups[index] = fuse(groups[index], fold, grid);
  }
  return groups;
}

/** The passes of sources and receivers, and the fields that sources add to. */
export interface Points {
  readonly passes: readonly Pass[];
  readonly injected: readonly number[];
}

/** A step's passes, its points and its reductions, with as many of those as can be in the last pass. */
export function withFolds(
  groups: readonly FieldPass[],
  points: Points,
  folds: readonly FieldPass[],
  grid: GridSpec,
): Pass[] {
  const stages = groups.filter(hasWork);
  // A fold that reads neighbours makes the pass before it cover the outer halo, whose cells must not be counted.
  const mayFuse = stages.length > 0 && folds.flatMap(loadsOf).every(({ offset }) => isCentred(offset));
  const early = folds.filter(
    (fold) => mayFuse && !loadsOf(fold).some(({ field }) => points.injected.includes(field)),
  );
  const [last, ...unfused] = groupFolds(stages.slice(-1), early, grid);
  const late = groupFolds(
    unfused,
    folds.filter((fold) => !early.includes(fold)),
    grid,
  );
  return [...stages.slice(0, -1), ...(last ? [last] : []), ...points.passes, ...late];
}
