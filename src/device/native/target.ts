import { PROBE_SOURCE } from '../../codegen/c/prelude.js';
import { LINE } from '../../codegen/cpu/layout.js';
import { loadLibrary } from '../../system/compiler.js';
import { usableCores } from '../../system/cores.js';
import { messageOf } from '../../system/errors.js';
import { type Slab, SlabPool } from '../cpu/slabs.js';
import type { CpuTarget } from '../cpu/target.js';
import { THREADS_SOURCE } from './threads.js';
import { recipeFor } from './toolchain.js';

/** Helper threads outlive whoever loaded their code, so it must stay. macOS keeps it unasked. */
const THREAD_FLAGS = ['-pthread', ...(process.platform === 'darwin' ? [] : ['-Wl,-z,nodelete'])];

type RunWave = (
  runBlock: number,
  header: number,
  wave: number,
  threads: number,
  hasCores: number,
  milliseconds: number,
) => number;

let loaded: { settings: string; runWave: RunWave } | undefined;

/** The code that runs waves. Building it also shows that the compiler has all that kernels use. */
async function loadThreads(): Promise<RunWave> {
  const settings = `${process.env.CC} ${process.env.PATH}`;
  if (loaded?.settings !== settings) {
    const library = await loadLibrary(recipeFor(PROBE_SOURCE + THREADS_SOURCE, THREAD_FLAGS));
    loaded = {
      settings,
      runWave: library.func('int run_wave(uintptr_t, uintptr_t, uintptr_t, int, int, double)'),
    };
  }
  return loaded.runWave;
}

/** Why native kernels cannot run here, or `undefined` if they can. */
export function nativeObstacle(): Promise<string | undefined> {
  return loadThreads().then(() => undefined, messageOf);
}

let target: CpuTarget | undefined;

export async function nativeTarget(): Promise<CpuTarget> {
  const { default: koffi } = await import('koffi');
  const createSlab = (length: number): Slab => {
    const buffer = new ArrayBuffer(length + LINE);
    const address = koffi.address(new Uint8Array(buffer, 0, 1));
    const start = Number(-address & BigInt(LINE - 1));
    return { bytes: new Uint8Array(buffer, start, length), address: Number(address) + start };
  };
  return (target ??= {
    name: 'native',
    slabs: new SlabPool(createSlab),
    sharesAddresses: true,
    usefulThreads: (threads) => threads,
    async compile(program, layout) {
      const [runWave, { printC }] = await Promise.all([loadThreads(), import('../../codegen/c/print.js')]);
      const library = await loadLibrary(recipeFor(printC(program, layout)));
      // The library is unloaded once nothing refers to it.
      const code = { library, runBlock: Number(library.func('uintptr_t entry_point()')()) };
      return ({ address }, waveOffset, threads) => {
        const hasCores = Number(threads <= usableCores());
        return (milliseconds) =>
          runWave(code.runBlock, address, address + waveOffset, threads, hasCores, milliseconds) === 0;
      };
    },
  });
}
