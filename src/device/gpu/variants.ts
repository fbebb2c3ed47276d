import { fusionOf, workgroupBytes } from '../../codegen/gpu/fusion.js';
import { patchOf, type Variant } from '../../codegen/gpu/grid.js';
import type { KernelRules } from '../../plan/capabilities.js';
import { isWhole, refusePlan } from '../../plan/check.js';
import type { Kernel } from '../../plan/plan.js';
import { assumeZerosOutside } from '../../stencil/interior.js';
import { kernelPasses, type Program } from '../../stencil/program.js';
import { formatBytes } from '../../system/format.js';
import { product } from '../../volume/box.js';
import { axisOrder } from '../../plan/axis-order.js';
import { type CellBytes, tileBytes } from './layout.js';

// Every WebGPU adapter allows the first two, and every desktop GPU the third, so a plan can move between machines.
const MAX_LANES = 256;
const MAX_LANES_ALONG_Z = 64;
const MAX_WORKGROUP_BYTES = 32 * 1024;

const MAX_MARCH = 64;
const MAX_COLUMNS = 8;
const MAX_SHARED_STEPS = 8;

/** A large GPU needs about this many invocations to hide the latency of its memory. */
const ENOUGH_INVOCATIONS = 2 ** 17;

/** Lengths of the axes along x, y, z and beyond. */
function extentsOf({ shape }: Program): number[] {
  return axisOrder(shape)
    .map((axis) => shape[axis])
    .reverse();
}

/** At most `lanes` invocations, up to `width` of them along x, with none that a short axis would leave idle. */
function fittedWorkgroup(program: Program, width: number, lanes = MAX_LANES): number[] {
  const extents = extentsOf(program);
  const fit = (dimension: number, most: number) =>
    Math.min(most, 2 ** Math.ceil(Math.log2(extents[dimension] ?? 1)));
  const y = fit(1, lanes / fit(0, width));
  const x = fit(0, lanes / y);
  return [x, y, fit(2, Math.min(MAX_LANES_ALONG_Z, lanes / x / y))];
}

/** Rows as wide as a memory transaction or two, and a march that still leaves the GPU enough to do at once. */
function streamingDefaults(program: Program): Pick<Variant, 'workgroup' | 'march'> {
  const { shape } = program;
  const longest = shape.length === 1 ? 1 : shape.length === 2 ? 4 : 8;
  const affordable = 2 ** Math.floor(Math.log2(Math.max(1, product(shape) / ENOUGH_INVOCATIONS)));
  return {
    workgroup: fittedWorkgroup(program, shape.length === 2 ? 64 : 32),
    march: Math.min(longest, affordable, extentsOf(program).at(-1)!),
  };
}

function sharedBytes(program: Program, variant: Variant): number {
  const fusion = fusionOf(program, variant.sharedSteps);
  return fusion ? workgroupBytes(program, fusion, patchOf(variant, axisOrder(program.shape))) : 0;
}

/** Patches for workgroup memory, largest first: the larger a patch, the less of its margin is computed twice. */
function sharedDefaults(program: Program): Pick<Variant, 'workgroup' | 'march'>[] {
  const width = program.shape.length > 2 ? 16 : 32;
  const marches = [8, 4, 2, 1].map((march) => Math.min(march, extentsOf(program).at(-1)!));
  return [256, 128, 64]
    .flatMap((lanes) => {
      const workgroup = fittedWorkgroup(program, width, lanes);
      return marches.map((march) => ({ workgroup, march }));
    })
    .sort((a, b) => product(b.workgroup) * b.march - product(a.workgroup) * a.march);
}

function checkedWorkgroup(program: Program, workgroup: number[]): number[] {
  const dimensions = Math.min(3, program.shape.length);
  const fits = (lanes: unknown, dimension: number) =>
    isWhole(lanes, 1, dimension >= dimensions ? 1 : dimension === 2 ? MAX_LANES_ALONG_Z : MAX_LANES);
  const isList = Array.isArray(workgroup) && isWhole(workgroup.length, 1, 3);
  if (!isList || ![...workgroup].every(fits) || product(workgroup) > MAX_LANES) {
    const form = ['[x]', '[x, y]', `[x, y, z] with z at most ${MAX_LANES_ALONG_Z}`][dimensions - 1];
    refusePlan(
      'kernels.workgroup',
      workgroup,
      `${form}, in whole numbers whose product is from 1 to ${MAX_LANES}`,
    );
  }
  return [...workgroup, 1, 1].slice(0, 3);
}

/** Fills in what a plan leaves out of a GPU's kernel, and refuses what cannot run. */
export function completeGpuKernel(program: Program, given: Kernel): Variant {
  const { march, columns = 1, sharedSteps = 1, padded = false } = given;
  const workgroup = given.workgroup === undefined ? undefined : checkedWorkgroup(program, given.workgroup);
  if (march !== undefined && !isWhole(march, 1, MAX_MARCH))
    refusePlan('kernels.march', march, `a whole number from 1 to ${MAX_MARCH}`);
  if (program.shape.length === 1 && columns !== 1)
    refusePlan('kernels.columns', columns, '1 for a volume of one axis');
  if (!isWhole(columns, 1, MAX_COLUMNS))
    refusePlan('kernels.columns', columns, `a whole number from 1 to ${MAX_COLUMNS}`);
  if (!isWhole(sharedSteps, 1, MAX_SHARED_STEPS))
    refusePlan('kernels.sharedSteps', sharedSteps, `a whole number from 1 to ${MAX_SHARED_STEPS}`);
  if (typeof padded !== 'boolean') refusePlan('kernels.padded', padded, 'true or false');

  const fitting = (steps: number): Variant | undefined =>
    (fusionOf(program, steps) ? sharedDefaults(program) : [streamingDefaults(program)])
      .map((usual) => ({
        workgroup: workgroup ?? usual.workgroup,
        march: march ?? usual.march,
        columns,
        sharedSteps: steps,
        ...(padded && { padded }),
      }))
      .find((variant) => sharedBytes(program, variant) <= MAX_WORKGROUP_BYTES);
  const variant = fitting(sharedSteps);
  if (variant) return variant;
  let most = sharedSteps - 1;
  while (!fitting(most)) most--;
  return refusePlan(
    'kernels.sharedSteps',
    sharedSteps,
    `at most ${most}, since more steps of this stencil need over ${formatBytes(MAX_WORKGROUP_BYTES)} of workgroup ` +
      'memory; a smaller workgroup or march needs less',
  );
}

function gainsFromPadding(program: Program): boolean {
  return kernelPasses(program).some(
    (pass) => assumeZerosOutside(pass, program.shape).nodes.length < pass.nodes.length,
  );
}

/** Kernels worth timing, the default first. */
export function gpuKernelCandidates(program: Program): Variant[] {
  const usual = completeGpuKernel(program, {});
  const marches = [1, 4, 16].map((march) => Math.min(march, extentsOf(program).at(-1)!));
  const workgroups = [usual.workgroup, fittedWorkgroup(program, 128), fittedWorkgroup(program, 32, 128)];
  const streaming = workgroups.flatMap((workgroup) =>
    marches.map((march) => ({ ...usual, workgroup, march })),
  );
  const wide = (program.shape.length > 1 ? [2, 4] : []).map((columns) => ({
    ...usual,
    march: marches.at(-1)!,
    columns,
  }));
  const padded = (
    gainsFromPadding(program) ? [usual, ...streaming.filter(({ march }) => march === marches[1])] : []
  ).map((variant) => ({ ...variant, padded: true }));
  const shared = [2, 4, 8].flatMap((sharedSteps) => {
    const fusion = fusionOf(program, sharedSteps);
    const worthwhile = (variant: Variant): boolean => {
      const bytes = sharedBytes(program, variant);
      // Past this, loading margins costs more than sharing the steps saves.
      const bare = { ...fusion!, margin: program.shape.map(() => 0) };
      const useful = sharedSteps * workgroupBytes(program, bare, patchOf(variant, axisOrder(program.shape)));
      return bytes <= MAX_WORKGROUP_BYTES && bytes < useful;
    };
    const variants = fusion
      ? sharedDefaults(program).map((patch) => ({ ...usual, ...patch, sharedSteps }))
      : [];
    return variants.filter(worthwhile).slice(0, 1);
  });
  return [
    ...new Map(
      [usual, ...padded, ...streaming, ...wide, ...shared].map((variant) => [
        JSON.stringify(variant),
        variant,
      ]),
    ).values(),
  ];
}

/** The same kernel settings suit every interface. Only the size of a cell differs. */
export function gpuKernelRules(cellBytes: CellBytes): KernelRules {
  return {
    complete: completeGpuKernel,
    candidates: gpuKernelCandidates,
    tileBytes: (program, { sharedSteps = 1, padded = false }, capacity) =>
      tileBytes(program, fusionOf(program, sharedSteps)?.written ?? [], capacity, cellBytes, padded),
  };
}
