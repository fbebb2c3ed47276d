import type { Kernel } from '../../plan/plan.js';
import type { Program } from '../../stencil/program.js';
import { remember } from '../../system/memo.js';
import type { Device, TileSpec } from '../device.js';
import { Copier } from './copier.js';
import type { Driver } from './driver.js';
import { compileKernels, type Kernels } from './kernels.js';
import { type Layout, layoutFor } from './layout.js';
import { Allocator } from './memory.js';
import { compilePointSets } from './points.js';
import { compileFinishers } from './reductions.js';
import type { Transfers } from './storage.js';
import { GpuTile } from './tile.js';
import { completeGpuKernel } from './variants.js';

/** Sets an open card up for a program. The device then owns the card, and closes it even if this fails. */
export async function gpuDevice<B>(
  driver: Driver<B>,
  transfers: Transfers<B>,
  program: Program,
  kernel: Kernel,
): Promise<Device> {
  let closing: Promise<void> | undefined;
  async function closeCard(): Promise<void> {
    // A device that has failed has already said so, and must still close.
    await driver.queue.idle().catch(() => {});
    try {
      await transfers.close?.();
    } finally {
      await driver.close();
    }
  }
  const card = {
    idle: () => driver.queue.idle(),
    prepareCopy: transfers.prepareCopy?.bind(transfers),
    close: () => (closing ??= closeCard()),
    forProgram: async (grid: Program, settings: Kernel): Promise<Device> => ({
      ...card,
      createTile: await tileMaker(driver, transfers, grid, settings),
    }),
  };
  return card.forProgram(program, kernel).catch((error) => card.close().then(() => Promise.reject(error)));
}

async function tileMaker<B>(
  driver: Driver<B>,
  transfers: Transfers<B>,
  program: Program,
  kernel: Kernel,
): Promise<Device['createTile']> {
  const variant = completeGpuKernel(program, kernel);
  const [copier, finishers, pointSets] = await Promise.all([
    Copier.create(driver, program),
    compileFinishers(driver, program),
    compilePointSets(driver, program),
  ]);
  const services = { program, driver, transfers, finishers, pointSets };
  const allocator = new Allocator(driver, program, copier);
  const compiled = new Map<string, Promise<[Layout, Kernels<B>]>>();

  return async (spec: TileSpec) => {
    // Scratch memory is not zeroed.
    const padded = variant.padded === true && !spec.scratch;
    const [layout, kernels] = await remember(
      compiled,
      `${spec.capacity} ${padded}`,
      async (): Promise<[Layout, Kernels<B>]> => {
        const layout = layoutFor(program, spec.capacity, driver.limits, driver.cellBytes, padded);
        return [layout, await compileKernels(driver, program, layout, variant, spec.capacity)];
      },
    );
    // Destroyed tiles hold their memory until the card is done with them. A streamed tile loads while another computes.
    if (spec.scratch) driver.queue.check();
    else await driver.queue.idle();
    const memory = await allocator.allocate(spec, layout, kernels.fused?.fusion.written ?? []);
    return new GpuTile(services, kernels, memory);
  };
}
