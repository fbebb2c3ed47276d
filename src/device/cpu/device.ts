import { serialize } from 'node:v8';
import { headerOf } from '../../codegen/cpu/header.js';
import { type CellLayout, layoutOf } from '../../codegen/cpu/layout.js';
import type { Kernel } from '../../plan/plan.js';
import type { Program } from '../../stencil/program.js';
import { cacheKey } from '../../system/cache.js';
import { remember } from '../../system/memo.js';
import type { Device, DeviceTile } from '../device.js';
import { completeCpuKernel } from './kernel.js';
import { openOperatingSystem } from './operating-system.js';
import type { CompiledProgram, CpuTarget } from './target.js';
import { CpuTile, type TileSetting } from './tile.js';

/** A worker serves run after run, and keeps the code of so many programs for them. The most recent is last. */
const MAX_KEPT_PROGRAMS = 64;
const keptPrograms = new Map<string, CompiledProgram>();

async function compile(target: CpuTarget, program: Program, layout: CellLayout): Promise<CompiledProgram> {
  // Of the points, only their fields are compiled in. Other grids have code of their own.
  const [injected, recorded] = [program.injected, program.recorded].map(
    (points) => new Set(points.map(({ field }) => field)),
  );
  const parts = serialize([{ ...program, injected, recorded, solver: undefined }, layout]);
  const key = cacheKey(target.name, parts.toString('base64'));
  const compiled = keptPrograms.get(key) ?? (await target.compile(program, layout));
  keptPrograms.delete(key);
  keptPrograms.set(key, compiled);
  if (keptPrograms.size > MAX_KEPT_PROGRAMS) keptPrograms.delete(keptPrograms.keys().next().value!);
  return compiled;
}

/** A CPU device whose threads share each of its tiles. The two kinds differ only in their target. */
export async function openCpuDevice(
  program: Program,
  target: CpuTarget,
  kernel: Kernel,
  wantedThreads = 1,
): Promise<Device> {
  const system = await openOperatingSystem();
  const threads = target.usefulThreads(wantedThreads);
  const tiles = new Set<DeviceTile>();

  const deviceFor = (grid: Program, given: Kernel): Device => {
    const common = {
      program: grid,
      header: headerOf(grid),
      kernel: completeCpuKernel(grid, given),
      threads,
      target,
      system,
    };
    const settings = new Map<string, Promise<TileSetting>>();
    const settingFor = async (layout: CellLayout): Promise<TileSetting> => {
      return {
        ...common,
        layout,
        compiled: await compile(target, grid, layout),
      };
    };
    return {
      async createTile(spec) {
        const layout = layoutOf(grid, spec.capacity);
        const setting = await remember(settings, `${layout.strides}`, () => settingFor(layout));
        const tile: DeviceTile = new CpuTile(setting, spec, () => tiles.delete(tile));
        tiles.add(tile);
        return tile;
      },
      forProgram: async (other, otherKernel) => deviceFor(other, otherKernel),
      idle: async () => undefined,
      async close() {
        for (const tile of tiles) tile.destroy();
        target.slabs.trim(system);
      },
    };
  };
  return deviceFor(program, kernel);
}
