import type { Kernel } from '../../plan/plan.js';
import type { Program } from '../../stencil/program.js';
import { remember } from '../../system/memo.js';
import type { Device } from '../device.js';
import type { Backend, Machine } from './backend.js';
import { headerOf } from './commands.js';
import { openHost } from './host.js';
import { completeCpuKernel } from './kernel.js';
import { arenaOf, layoutOf } from './layout.js';
import { CpuTile } from './tile.js';

/** One thread of a CPU device. The two kinds differ only in their backend. */
export async function openCpuDevice(program: Program, backend: Backend, given: Kernel): Promise<Device> {
  const host = await openHost();
  const kernel = completeCpuKernel(program, given);
  const compiled = new Map<string, ReturnType<Backend>>();
  /** The memory of destroyed tiles. A streamed run would otherwise allocate for every visit, and wait on the collector. */
  let spares: { code: unknown; bytes: number; machine: Machine }[] = [];
  return {
    async createTile({ storage, capacity }) {
      const layout = layoutOf(program, capacity);
      const createMachine = await remember(compiled, `${layout.strides}`, () => backend(program, layout));
      const arena = arenaOf(program, layout, storage, headerOf(program).bytes);
      const spare = spares.find(({ code, bytes }) => code === createMachine && bytes >= arena.bytes);
      spares = spare ? spares.filter((other) => other !== spare) : [];
      const memory = spare ?? {
        code: createMachine,
        bytes: arena.bytes,
        machine: createMachine(arena.bytes),
      };
      return new CpuTile({ program, layout, kernel, host }, arena, memory.machine, () => spares.push(memory));
    },
    idle: async () => undefined,
    close: async () => undefined,
  };
}
