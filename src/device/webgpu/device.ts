import type { Kernel } from '../../plan/plan.js';
import { type Program, usesF64 } from '../../stencil/program.js';
import { HaloclineError } from '../../system/errors.js';
import { remember } from '../../system/memo.js';
import type { Device, TileSpec } from '../device.js';
import { Copier } from './copier.js';
import type { GpuAdapter } from './discovery/adapter.js';
import { Gpu, requestDevice } from './gpu.js';
import { compileKernels, type Kernels } from './kernels.js';
import { banksOf, layoutFor } from './layout.js';
import type { Limits } from './limits.js';
import { type PointKind, Points } from './points.js';
import { Queue } from './queue.js';
import { Reductions } from './reductions.js';
import { Staging } from './staging.js';
import { Storage } from './storage.js';
import { GpuTile } from './tile.js';
import { Transfers } from './transfers.js';
import { completeGpuKernel } from './variants.js';
import { pointShader } from './wgsl/points.js';

/** Loads Dawn, so it belongs in a process of its own, started with `adapter.env`. */
export async function openGpuDevice(
  program: Program,
  adapter: GpuAdapter,
  kernel: Kernel,
  limits?: Partial<Limits>,
): Promise<Device> {
  if (usesF64(program)) {
    throw new HaloclineError(
      `'${adapter.name}' cannot run this stencil, since WebGPU has no f64. Make its fields 'f32', or run it on 'cpu'.`,
    );
  }
  const variant = completeGpuKernel(program, kernel);
  const gpu = new Gpu(await requestDevice(adapter), adapter, limits);
  const queue = new Queue(gpu);
  const staging = new Staging(queue);
  const transfers = new Transfers(queue, staging, program.slots);
  const pointKinds = (['inject', 'record'] as const).filter(
    (kind) => (kind === 'inject' ? program.injected : program.recorded).length > 0,
  );
  const [copier, reductions, ...pointPipelines] = await Promise.all([
    Copier.create(queue, program.shape, program.slots.includes('u8')),
    Reductions.create(queue, program),
    ...pointKinds.map((kind) => gpu.compile(pointShader(kind, program.shape))),
  ]);
  const compiled = new Map<string, Promise<Kernels>>();

  async function createTile({ storage: box, capacity }: TileSpec): Promise<GpuTile> {
    const layout = layoutFor(program, capacity, gpu.limits);
    const kernels = await remember(compiled, `${capacity}`, () =>
      compileKernels(gpu, program, layout, variant, capacity),
    );
    const banks = banksOf(box, layout);
    const buffers = program.slots.length + (kernels.fused?.stored.length ?? 0);
    return queue.inOrder(async () => {
      const storage = await gpu.allocate(
        4 * layout.words * buffers * banks.length,
        () => new Storage(gpu, copier, layout, banks, buffers),
      );
      const points = new Map<PointKind, Points>(
        pointKinds.map((kind, place) => [
          kind,
          new Points(queue, program, storage, kind, pointPipelines[place]),
        ]),
      );
      return new GpuTile({ program, queue, staging, transfers, reductions }, kernels, storage, points);
    });
  }

  return {
    createTile,
    idle: () => queue.idle(),
    async close() {
      // A device that has failed has already said so, and must still close.
      await queue.idle().catch(() => {});
      gpu.device.destroy();
    },
  };
}
