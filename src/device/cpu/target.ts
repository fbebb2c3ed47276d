import type { CellLayout } from '../../codegen/cpu/layout.js';
import type { Program } from '../../stencil/program.js';
import type { Allocation, SlabPool } from './slabs.js';

/** Runs the wave in a tile's header for about so many milliseconds at most, and says whether it is finished. */
export type WaveRunner = (milliseconds: number) => boolean;

/** Makes a runner for a tile whose header starts its memory, and whose wave is `waveOffset` bytes in. */
export type CompiledProgram = (memory: Allocation, waveOffset: number, threads: number) => WaveRunner;

/** All that differs between `cpu:native` and `cpu:wasm`. */
export interface CpuTarget {
  readonly name: string;
  /** Memory that its code can address. It is shared by all the devices of a worker. */
  readonly slabs: SlabPool;
  /** Whether code that runs in one slab can read another. */
  readonly sharesAddresses: boolean;
  /** How many threads it puts to work when so many are asked for. */
  usefulThreads(threads: number): number;
  compile(program: Program, layout: CellLayout): Promise<CompiledProgram>;
}
