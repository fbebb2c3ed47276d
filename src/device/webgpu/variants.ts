import type { Kernel } from '../../plan/plan.js';
import type { Program } from '../../stencil/program.js';
import { fusionOf } from '../../codegen/gpu/fusion.js';
export { completeGpuKernel, gpuKernelCandidates } from '../gpu/variants.js';

export function gpuBytesPerCell(program: Program, kernel: Kernel): number {
  return 4 * (program.slots.length + (fusionOf(program, kernel.sharedSteps ?? 1)?.written.length ?? 0));
}
