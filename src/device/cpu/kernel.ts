import { isWhole, MAX_HALO_DEPTH, refusePlan } from '../../plan/check.js';
import type { Kernel } from '../../plan/plan.js';
import { reachOfStep } from '../../halo/skew.js';
import { bytesInSlots, type Program } from '../../stencil/program.js';
import { usableCores } from '../../system/cores.js';
import { product } from '../../volume/box.js';
import { axisOrder } from '../../plan/axis-order.js';
import { roundUp } from '../packing.js';
import { privateCacheBytes, sharedCacheBytes } from './caches.js';
import { frontAxis, rowAlignment } from '../../codegen/cpu/layout.js';
import { MAX_STACK_HEIGHT } from '../../codegen/cpu/stack.js';

export type CpuKernel = Required<Pick<Kernel, 'block' | 'blockSteps'>>;

/** Cache lines in a block, over all buffers, and the fewest in one: starting a command then costs a few percent. */
const [BLOCK_LINES, MIN_LINES_EACH] = [4096, 1024];
/** Cutting rows upsets the hardware's prefetching, so they stay whole up to this many cache lines. */
const ROW_LINES = 256;
/** Blocks lean as a wave goes on, and one that is thinner than this spends most of its traffic on the lean. */
const MIN_WIDTH = 8;
/** A block is not made smaller than this for the sake of more steps. */
const FEWEST_CELLS = 12_000;
const MAX_STEPS = 32;
/** A wave may be this many times a core's own cache: what spills to the shared one is still far nearer than memory. */
const CACHE_MULTIPLE = 4;

/** A wide stencil gets few steps so. It may then take its share of the shared cache, up to this, for up to so many steps. */
const [MAX_SHARED_BYTES, ENOUGH_STEPS] = [2 ** 23, 16];
/** A wave of fewer steps than this gains little from the cache. */
const FEWEST_STEPS = 4;
/** The width of a block for a stencil that leans fast, if the cache has room. */
const WIDE_BLOCK = 64;

/** The length of even pieces of at most `most`, so that none is a sliver. */
function evenPiece(size: number, most: number, multiple = 1): number {
  return Math.min(size, roundUp(size / Math.ceil(size / most), multiple));
}

/** `scale` times the usual size: long rows, a stack or a few along the front, and the rest across. */
function blockOf(program: Program, scale: number): number[] {
  const { shape } = program;
  const [rowAxis, ...outwards] = axisOrder(shape).toReversed();
  const front = frontAxis(shape);
  const align = rowAlignment(program);
  const cells = scale * align * Math.max(MIN_LINES_EACH, Math.floor(BLOCK_LINES / program.slots.length));
  const block = shape.map(() => 1);
  const room = (): number => cells / product(block);
  block[rowAxis] = evenPiece(
    shape[rowAxis],
    front === rowAxis ? cells : Math.min(ROW_LINES * align, cells / MIN_WIDTH),
    align,
  );
  for (const axis of outwards.filter((each) => each !== front)) {
    block[axis] = evenPiece(shape[axis], Math.max(MIN_WIDTH, room() / MAX_STACK_HEIGHT));
  }
  if (front !== rowAxis)
    block[front] = Math.min(
      shape[front],
      MAX_STACK_HEIGHT * Math.max(1, Math.round(room() / MAX_STACK_HEIGHT)),
    );
  return block;
}

/** The most steps for which the cells under way around a block still fit in `cacheBytes`. */
function stepsWithin(program: Program, block: readonly number[], cacheBytes: number): number {
  const { shape } = program;
  const [front, reach] = [frontAxis(shape), reachOfStep(program)];
  const cellBytes = bytesInSlots(program);
  const liveCells = (steps: number): number =>
    product(
      shape.map((size, axis) =>
        Math.min(size, block[axis] + reach[axis] * (1 + (axis === front ? steps : steps / 2))),
      ),
    );
  let steps = MAX_STEPS;
  while (steps > 1 && liveCells(steps) * cellBytes > cacheBytes) steps--;
  return steps;
}

function usualSteps(program: Program, block: readonly number[]): number {
  const cores = usableCores();
  const share = Math.min(MAX_SHARED_BYTES, sharedCacheBytes(cores) / cores);
  return Math.max(
    stepsWithin(program, block, CACHE_MULTIPLE * privateCacheBytes()),
    Math.min(ENOUGH_STEPS, stepsWithin(program, block, share)),
  );
}

/** A long reach wants a wide block. With many fields, a smaller one may be what lets a wave have several steps. */
function usualBlock(program: Program): number[] {
  const blocks = [1, 0.5, 0.25].map((scale) => blockOf(program, scale));
  const across = axisOrder(program.shape).at(-2);
  if (across !== undefined && across !== frontAxis(program.shape) && reachOfStep(program)[across] > 1)
    blocks.unshift(
      blocks[0].with(across, Math.max(blocks[0][across], evenPiece(program.shape[across], WIDE_BLOCK))),
    );
  const isLarge = (block: number[]): boolean => product(block) >= FEWEST_CELLS;
  return (
    blocks.find((block) => isLarge(block) && usualSteps(program, block) >= FEWEST_STEPS) ??
    blockOf(program, 1)
  );
}

/** Fills in what a plan leaves out, and refuses what cannot run. A GPU's keys are ignored. */
export function completeCpuKernel(program: Program, { block, blockSteps }: Kernel): CpuKernel {
  const axes = program.shape.length;
  if (
    block !== undefined &&
    !(Array.isArray(block) && block.length === axes && block.every((cells) => isWhole(cells, 1)))
  ) {
    refusePlan('kernels.block', block, `a positive whole number for each of the ${axes} axes`);
  }
  if (blockSteps !== undefined && !isWhole(blockSteps, 1, MAX_HALO_DEPTH)) {
    refusePlan('kernels.blockSteps', blockSteps, `a whole number from 1 to ${MAX_HALO_DEPTH}`);
  }
  const chosen = block ? [...block] : usualBlock(program);
  return {
    block: chosen,
    blockSteps: blockSteps ?? usualSteps(program, chosen),
  };
}

/** Settings worth timing, the default first: waves that keep to a core's own cache, smaller and larger blocks, and none in time. */
export function cpuKernelCandidates(program: Program): Kernel[] {
  const cache = privateCacheBytes();
  const sized = (scale: number, cacheBytes: number): CpuKernel => {
    const block = blockOf(program, scale);
    return { block, blockSteps: stepsWithin(program, block, cacheBytes) };
  };
  const kernels = [
    completeCpuKernel(program, {}),
    sized(0.25, cache),
    sized(0.5, CACHE_MULTIPLE * cache),
    sized(2, Math.max(2 * CACHE_MULTIPLE * cache, MAX_SHARED_BYTES)),
    sized(2, 0),
  ];
  return [...new Map(kernels.map((kernel) => [JSON.stringify(kernel), kernel])).values()];
}
