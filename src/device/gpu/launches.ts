/** Turns a compute task's sweeps into dispatches. */
import type { Fusion } from '../../codegen/gpu/fusion.js';
import { groupsFor } from '../../codegen/gpu/grid.js';
import type { Sweep } from '../../halo/tasks.js';
import {
  type Box,
  boxOf,
  cellsIn,
  grow,
  intersect,
  shapeOf,
  shift,
  slabs,
  subtract,
} from '../../volume/box.js';
import type { CompiledKernel, CompiledPass, Kernels } from './kernels.js';
import type { Bank } from './layout.js';

/** Cells of one bank that one dispatch covers. */
export interface Cover<B> {
  readonly kernel: CompiledKernel<B>;
  readonly bank: number;
  readonly box: Box;
  readonly groups: readonly number[];
  /** The last words of a fused kernel's job. */
  readonly boxWords: readonly number[];
}

/** One sweep, or several fused ones that start with `sweep`. A sweep that visits points has no covers. */
export interface Launch<B> {
  readonly sweep: Sweep;
  readonly fusion?: Fusion;
  readonly covers: readonly Cover<B>[];
}

/** A fused dispatch visits the whole tile, so it is a waste unless its sweeps cover a good share of it. */
const LEAST_FUSED_SHARE = 0.4;

/** Cuts a box, between patches, into pieces of at most `maxGroups` patches. */
function piecesOf(box: Box, patch: readonly number[], maxGroups: number): Box[] {
  const groups = boxOf(shapeOf(box).map((cells, axis) => Math.ceil(cells / patch[axis])));
  const toCells = (corner: readonly number[]) =>
    corner.map((group, axis) => box.low[axis] + group * patch[axis]);
  return [...slabs(groups, maxGroups)].map(({ low, high }) =>
    intersect(box, { low: toCells(low), high: toCells(high) }),
  );
}

function canFuse(sweeps: readonly Sweep[], { passes }: Fusion, storage: Box): boolean {
  const [first] = sweeps;
  const matches = ({ pass, step, slots, boxes }: Sweep, index: number): boolean =>
    pass === passes[index].pass &&
    step === first.step + passes[index].step &&
    slots.every((buffer, slot) => buffer === first.slots[passes[index].slots[slot]]) &&
    boxes.length === 1 &&
    cellsIn(boxes[0]) >= LEAST_FUSED_SHARE * cellsIn(storage);
  return sweeps.length === passes.length && sweeps.every(matches);
}

/** The corners of the patches around which every one of the boxes has all cells within `margin`. */
function deepCorners(boxes: readonly Box[], patch: readonly number[], margin: readonly number[]): Box {
  const { low, high } = grow(
    boxes.reduce(intersect),
    margin.map((cells) => -cells),
  );
  return { low, high: high.map((end, axis) => end - patch[axis] + 1) };
}

export function launchesOf<B>(
  sweeps: readonly Sweep[],
  { passes, fused }: Kernels<B>,
  banks: readonly Bank[],
  order: readonly number[],
): Launch<B>[] {
  /** `boxes` go in the job, counted from each dispatch's own corner. */
  const cover = (
    kernel: CompiledKernel<B>,
    bank: number,
    whole: Box,
    boxes: readonly Box[] = [],
  ): Cover<B>[] =>
    piecesOf(whole, kernel.patch, kernel.maxGroups).map((box) => {
      const back = box.low.map((low) => -low);
      const boxWords = boxes.map((each) => shift(each, back)).flatMap(({ low, high }) => [...low, ...high]);
      return { kernel, bank, box, groups: groupsFor(box, kernel.patch, order), boxWords };
    });
  const coverInBlocks = (pass: CompiledPass<B>, bank: number, box: Box): Cover<B>[] => {
    const high = shapeOf(box).map((cells, axis) => box.low[axis] + cells - (cells % pass.block[axis]));
    const blocks = { low: box.low, high };
    const rest = subtract(box, blocks);
    if (rest.length > 0 && cellsIn(blocks) < pass.splitCells) return cover(pass.single, bank, box);
    return [...cover(pass.main, bank, blocks), ...rest.flatMap((each) => cover(pass.single, bank, each))];
  };

  const launches: Launch<B>[] = [];
  for (let index = 0; index < sweeps.length;) {
    const sweep = sweeps[index];
    const group = sweeps.slice(index, index + (fused?.fusion.passes.length ?? 0));
    if (fused && canFuse(group, fused.fusion, banks[0].owned)) {
      const [{ fusion, patch }, tile] = [fused, banks[0].owned];
      const boxes = group.map(({ boxes: [box] }) => box);
      const covers = cover(fused, 0, tile, [tile, deepCorners(boxes, patch, fusion.margin), ...boxes]);
      launches.push({ sweep, fusion, covers });
      index += group.length;
    } else {
      const pass = passes[sweep.pass];
      const covers = banks.flatMap(({ owned }, bank) =>
        pass ? sweep.boxes.flatMap((box) => coverInBlocks(pass, bank, intersect(box, owned))) : [],
      );
      launches.push({ sweep, covers });
      index++;
    }
  }
  return launches;
}
