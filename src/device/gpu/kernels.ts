/** Compiles a program's passes for one layout. */
import { fusedKernel } from '../../codegen/gpu/fused.js';
import { type Fusion, fusionOf, heldCells, workgroupBytes } from '../../codegen/gpu/fusion.js';
import { blockOf, patchOf, type Variant } from '../../codegen/gpu/grid.js';
import type { Inputs } from '../../codegen/gpu/inputs.js';
import { cellByCell, type SweepKernel, sweepKernel } from '../../codegen/gpu/sweep.js';
import { readingUniforms, uniformKernel, uniformsOf } from '../../codegen/gpu/uniforms.js';
import { workOf } from '../../codegen/gpu/work.js';
import { assumeZerosOutside } from '../../stencil/interior.js';
import type { KernelPass, Program } from '../../stencil/program.js';
import { product, shapeOf } from '../../volume/box.js';
import type { Dispatcher, Driver } from './driver.js';
import type { Layout } from './layout.js';
import { MAX_FOLDING_GROUPS } from './reductions.js';

export interface CompiledKernel<B> {
  readonly dispatch: Dispatcher<B>;
  readonly slots: readonly number[];
  readonly inputs: Inputs;
  /** Cells along each axis for one workgroup. */
  readonly patch: readonly number[];
  readonly workPerGroup: number;
  /** The most workgroups to put in one dispatch. */
  readonly maxGroups: number;
}

export interface CompiledPass<B> {
  /** Takes boxes that are a whole number of `block`s. */
  readonly main: CompiledKernel<B>;
  readonly block: readonly number[];
  /** Takes the cells that are left over, one to an invocation. */
  readonly single: CompiledKernel<B>;
  readonly splitCells: number;
  /** Computes what all cells share, before the others run. */
  readonly uniforms?: CompiledKernel<B>;
}

export interface Kernels<B> {
  /** For each of the program's passes that is a kernel. */
  readonly passes: readonly (CompiledPass<B> | undefined)[];
  readonly fused?: CompiledKernel<B> & { readonly fusion: Fusion };
}

export async function compileKernels<B>(
  driver: Driver<B>,
  program: Program,
  layout: Layout,
  variant: Variant,
  capacity: readonly number[],
): Promise<Kernels<B>> {
  const { limits } = driver;
  const patch = patchOf(variant, layout.order);

  const runOnce = [...program.sequences.init, ...program.sequences.derive];

  async function compile(kernel: SweepKernel, cells: readonly number[], workPerGroup: number, folds = false) {
    const affordable = Math.max(1, Math.floor(limits.work / workPerGroup));
    const maxGroups = Math.min(limits.groups, affordable, folds ? MAX_FOLDING_GROUPS : Infinity);
    const { slots, inputs } = kernel;
    return { dispatch: await driver.compile(kernel), slots, inputs, patch: cells, workPerGroup, maxGroups };
  }

  async function compilePass(whole: KernelPass, index: number): Promise<CompiledPass<B>> {
    const shared = uniformsOf(program, whole);
    const own = readingUniforms(program, whole, shared);
    const pass = layout.padded ? assumeZerosOutside(own, program.shape) : own;
    const compileAs = (each: Variant) => {
      const cells = patchOf(each, layout.order);
      const kernel = sweepKernel(program, pass, layout, each);
      return compile(kernel, cells, product(cells) * workOf(pass), pass.folds.length > 0);
    };
    // A pass that runs once does not repay a second kernel's compiling.
    const marches = !pass.rolled && (program.solver || !runOnce.includes(index));
    const block = blockOf(marches ? variant : cellByCell(variant), program.shape, layout.order);
    const [uniforms, single, main = single] = await Promise.all([
      shared.length > 0
        ? compile(uniformKernel(program, whole, shared, layout), patch, workOf(whole))
        : undefined,
      compileAs(cellByCell(variant)),
      product(block) > 1 ? compileAs(variant) : undefined,
    ]);
    return { main, block, single, splitCells: limits.splitCells, uniforms };
  }

  /** Only if the tile is one bank, and the device can hold and bind all that it needs. */
  async function compileFusion(fusion: Fusion | undefined): Promise<Kernels<B>['fused']> {
    if (!fusion || layout.pooled || product(layout.bankShape) < product(capacity)) return undefined;
    const kernel = fusedKernel(program, fusion, layout, variant);
    if (
      kernel.bindings.length > limits.bindings ||
      workgroupBytes(program, fusion, patch) > limits.workgroupBytes
    )
      return undefined;
    const work = fusion.passes.reduce(
      (sum, pass) => sum + product(shapeOf(heldCells(patch, pass.margin))) * workOf(pass.kernel),
      0,
    );
    return { ...(await compile(kernel, patch, work)), fusion };
  }

  const [passes, fused] = await Promise.all([
    Promise.all(
      program.passes.map(async (pass, index) =>
        pass.kind === 'kernel' ? compilePass(pass, index) : undefined,
      ),
    ),
    compileFusion(fusionOf(program, variant.sharedSteps)),
  ]);
  return { passes, fused };
}
